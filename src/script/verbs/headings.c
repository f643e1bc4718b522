/* Verbs that take the rest of the line as it stands. parse/heading.c reads most of them. */
#include "script/verbs/verb.h"

#define GROUP verb_group_headings
struct verb_group GROUP = {.title = "Prose and headings"};

VERB_ROW(narration, ">", "PROSE", "", "narration", .role = ROLE_NARRATION);
VERB_ROW(why, "why", "PROSE", "", "explain the call before it, after its result", .role = ROLE_WHY);
VERB_ROW(advice, "advice", "PROSE", "", "what to do in one's own code", .role = ROLE_ADVICE);
VERB_ROW(title, "title", "PROSE", "", "what the script shows", .role = ROLE_TITLE);
VERB_ROW(lecture, "lecture", "PROSE", "", "the lecture that it belongs to", .role = ROLE_LECTURE);
VERB_ROW(covers, "covers", "CLAUSE...", "", "its clauses, such as C5", .role = ROLE_COVERS);
VERB_ROW(mount, "mount", "OPTION...", "", "how its filesystem is mounted", .role = ROLE_MOUNT);
VERB_ROW(check, "check", "NAME", "", "begin one of a file's checks", .role = ROLE_CHECK);
VERB_ROW(standard, "standard", "posix|linux", "", "who asks for the behaviour",
         .role = ROLE_STANDARD);
VERB_ROW(cause, "cause", "PROSE", "", "the usual cause of a failure", .role = ROLE_CAUSE);
VERB_ROW(lesson, "lesson", "NAME", "", "the lesson that explains a check", .role = ROLE_LESSON);
VERB_ROW(repeat, "repeat", "COUNT", "", "how many times a check is run", .role = ROLE_REPEAT);
VERB_ROW(control, "control", "VERB...|none", "", "a check's results do not need these calls",
         .role = ROLE_CONTROL);
VERB_ROW(beforehand, "beforehand", "", "", "the files above can be made ahead of time",
         .role = ROLE_BEFOREHAND);
VERB_ROW(test, "test", "", "", "a check's set-up ends here", .role = ROLE_TEST);
VERB_ROW(then, "then", "", "", "its control ends here", .role = ROLE_THEN);
