#include "course/site.h"

#include "base/exit_status.h"
#include "base/interrupt.h"
#include "base/memory.h"
#include "base/output.h"
#include "base/report.h"
#include "course/lesson.h"
#include "course/site_pages.h"
#include "course/template.h"
#include "script/parse/library.h"
#include "view/html.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* By this a later run knows a page for one that it may replace. */
#define SIGNATURE                                                                                 \
    "<!-- Written by lastclose lesson --site. Remove this line, or a new run replaces the page. " \
    "-->\n"

static const struct text_page {
    const char *file, *label, *title;
    void (*print)(FILE *out, const struct site *site);
} text_pages[] = {
    {"index.html", "Lessons", "Files, descriptors and the last close", site_print_index},
    {"questions.html", "Questions", "Questions", site_print_questions},
    {"glossary.html", "Glossary", "Glossary", site_print_glossary},
};

#define TEXT_PAGES (sizeof(text_pages) / sizeof(text_pages[0]))

/* Lectures are in the order of their first lessons. */
static void add_lessons(struct site *site, const struct script *course)
{
    for (const struct script *script = course; script; script = script->next) {
        size_t place = site->count;

        for (size_t i = 0; i < site->count; i++)
            if (strcmp(site_lecture_of(site->lessons[i].script), site_lecture_of(script)) == 0)
                place = i + 1;
        for (struct site_lesson *end = APPEND(site->lessons, site->count);
             end > site->lessons + place; end--)
            *end = end[-1];
        site->lessons[place] =
            (struct site_lesson){.script = script, .file = must_format("%s.html", script->name)};
    }
}

/* The text pages come first. */
static const char *file_at(const struct site *site, size_t index)
{
    return index < TEXT_PAGES ? text_pages[index].file : site->lessons[index - TEXT_PAGES].file;
}

static bool is_signed(const char *path)
{
    static const char start[] = HTML_DOCTYPE SIGNATURE;
    char found[sizeof(start) - 1];
    FILE *file = fopen(path, "re");
    bool same = file && fread(found, sizeof(found), 1, file) == 1 &&
                memcmp(found, start, sizeof(found)) == 0;

    if (file)
        fclose(file);
    return same;
}

static bool may_replace(const char *path)
{
    struct stat info;

    if (lstat(path, &info) != 0 || (S_ISREG(info.st_mode) && is_signed(path)))
        return true;
    report("%s is not a page of an earlier site; move it, or give another directory", path);
    return false;
}

static bool prepare_directory(const struct site *site, const char *directory)
{
    bool ready = mkdir(directory, 0777) == 0 || errno == EEXIST;

    if (!ready)
        report("cannot make %s: %s", directory, strerror(errno));
    for (size_t i = 0; ready && i < TEXT_PAGES + site->count; i++) {
        char *path = must_format("%s/%s", directory, file_at(site, i));

        ready = may_replace(path) && output_is_possible(path);
        for (size_t other = 0; ready && other < i; other++)
            if (!(ready = strcmp(file_at(site, other), file_at(site, i)) != 0))
                report("two pages would be %s; rename %s", path,
                       site->lessons[i - TEXT_PAGES].script->file);
        free(path);
    }
    return ready;
}

/* Returns an exit_status. A lesson that needs what is not here is no failure. */
static int record_lessons(struct site *site, const char *on)
{
    struct lesson_options options = {.place.directory = on};
    int worst = EXIT_WELL;

    for (size_t i = 0; i < site->count && !interrupt_pending(); i++) {
        struct site_lesson *lesson = &site->lessons[i];

        options.recording = &lesson->recording;
        if (!recording_open(options.recording, NULL))
            return EXIT_TROUBLE;

        int status = lesson_run(lesson->script, &options);
        lesson->needs = options.place.needs;
        if (status == EXIT_TROUBLE && !lesson->needs)
            return EXIT_TROUBLE;
        if (status == EXIT_FOUND)
            worst = status;
    }
    return interrupt_pending() ? EXIT_TROUBLE : worst;
}

/* The directory is looked at again, as the lessons have taken a while. */
static bool begin_page(struct output *output, const char *directory, const char *file)
{
    char *path = must_format("%s/%s", directory, file);
    bool begun = may_replace(path) && output_begin(output, path);

    free(path);
    return begun;
}

static void link_lessons(struct site *site)
{
    struct site_lesson *previous = NULL;

    for (size_t i = 0; i < site->count; i++) {
        struct site_lesson *lesson = &site->lessons[i];
        struct page *page = &lesson->recording.page;

        if (lesson->needs)
            continue;
        for (size_t text = 0; text < TEXT_PAGES; text++)
            page_add_link(page, NULL, text_pages[text].file, text_pages[text].label);
        if (previous) {
            page_add_link(page, "prev", previous->file, "Previous lesson");
            page_add_link(&previous->recording.page, "next", lesson->file, "Next lesson");
        }
        previous = lesson;
    }
}

static bool write_lesson(struct site_lesson *lesson, const char *directory)
{
    struct output output;

    if (!begin_page(&output, directory, lesson->file))
        return false;
    lesson->recording.page.comment = SIGNATURE;
    recording_print(output.file, &lesson->recording, lesson->script);
    return output_finish(&output);
}

static bool write_text_page(const struct site *site, const struct text_page *page,
                            const char *directory, const char *style)
{
    struct output output;

    if (!begin_page(&output, directory, page->file))
        return false;
    html_print_head(output.file, SIGNATURE, page->title, style);
    fputs("<body class=\"text\">\n<nav>\n", output.file);
    for (const struct text_page *each = text_pages; each < text_pages + TEXT_PAGES; each++)
        fprintf(output.file, "<a href=\"%s\"%s>%s</a>\n", each->file,
                each == page ? " aria-current=\"page\"" : "", each->label);
    fprintf(output.file, "</nav>\n<main>\n<h1>%s</h1>\n", page->title);
    page->print(output.file, site);
    fputs("</main>\n<footer>Made by " PACKAGE_STRING ". To run a lesson on your own machine: "
          "<code>lastclose lesson NAME</code></footer>\n</body>\n</html>\n",
          output.file);
    return output_finish(&output);
}

static bool write_pages(struct site *site, const char *directory, const char *style)
{
    size_t recorded = 0;

    link_lessons(site);
    for (size_t i = 0; i < site->count; i++) {
        if (!site->lessons[i].needs && !write_lesson(&site->lessons[i], directory))
            return false;
        recorded += !site->lessons[i].needs;
    }
    for (size_t i = 0; i < TEXT_PAGES; i++)
        if (!write_text_page(site, &text_pages[i], directory, style))
            return false;
    printf("Recorded %zu of %zu lessons%s. Open ", recorded, site->count,
           recorded < site->count ? "; the index says what the rest need" : "");
    text_print(stdout, directory);
    printf("%s%s\n", directory[strlen(directory) - 1] == '/' ? "" : "/", text_pages[0].file);
    return true;
}

int site_write(const char *directory, const char *on)
{
    struct script *course = library_load("lessons", "*.lesson");
    struct site site = {.glossary = course ? template_read("lessons/glossary.txt") : NULL};
    struct page_template template = {0};
    int status = EXIT_TROUBLE;

    interrupt_catch();
    add_lessons(&site, course);
    if (site.glossary && template_load(&template) && prepare_directory(&site, directory)) {
        status = record_lessons(&site, on);
        if (status != EXIT_TROUBLE && !write_pages(&site, directory, template.style))
            status = EXIT_TROUBLE;
    }
    for (size_t i = 0; i < site.count; i++) {
        recording_close(&site.lessons[i].recording);
        free(site.lessons[i].file);
    }
    template_clear(&template);
    FREE_ALL(site.lessons, site.glossary);
    script_free(course);
    interrupt_deliver();
    return status;
}
