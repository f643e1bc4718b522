/*
 * lost-locks COUNT: gives audit's detectors the events of one process that loses its lock on that
 * many files and carries on, and prints the number of findings.
 */
#include "support.h"

#include "audit/detector.h"

#include <fcntl.h>
#include <sys/stat.h>

int main(int argc, char **argv)
{
    static const enum event_type types[] = {EVENT_OPEN, EVENT_LOCK, EVENT_UNLOCK, EVENT_WRITE,
                                            EVENT_RELEASE};
    struct findings findings = {0};
    struct detection_options options = {&findings, .kinds = ~0U};
    struct detection run = {.options = &options};
    struct event event = {.process.pid = 1,
                          .mode = S_IFREG,
                          .flags = O_RDWR,
                          .accident = true,
                          .path = "f",
                          .old_path = ""};

    REQUIRE(argc == 2);
    for (long count = strtol(argv[1], NULL, 10); count > 0; count--) {
        event.ino = ++event.handle + 1;
        for (size_t i = 0; i < sizeof(types) / sizeof(*types); i++) {
            event.seq++;
            event.type = types[i];
            detectors_event(&run, &event, 0, NULL);
        }
    }
    detectors_end(&run);
    printf("%zu\n", findings.count + findings.omitted);
    findings_clear(&findings);
    return 0;
}
