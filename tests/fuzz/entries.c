/* "doorstep check --entries" on an LDIF file: reading, expanding and checking every entry. */
#include "tests/fuzz/fuzz.h"

#include <sys/mman.h>

#include "lda/commands/check/checks.h"
#include "lda/system/file.h"

static void check_file(struct arena *arena, int fd)
{
    const char *overrides[] = {
        arena_format(arena, "directory.ldif=/proc/self/fd/%d", fd),
        "directory.filter=(mailLocalAddress=*)",
        "site.hostname=mail.example.com",
        "attributes.member_of=memberOf",
        "attributes.store=",
        "mailbox.home=home",
        "mailbox.path=mail/{uid.lower.1}/{matched.local} | mail/{cn.path}",
    };
    struct config_source source = {"/dev/null", {overrides, COUNT(overrides)}};
    struct config config;
    struct check check = {arena, &config, .passed = json_array(), .warnings = json_array(),
                          .faults = json_array()};

    CLAIM(config_load(&config, arena, &source, &why));
    check_entries(&check);
    CLAIM(json_array_size(check.passed) + json_array_size(check.faults) > 0);
    json_decref(check.passed);
    json_decref(check.warnings);
    json_decref(check.faults);
}

/* An entry that names a file would have this read the machine's own. */
static void fuzz(struct arena *arena, struct bytes input)
{
    if (strcasestr(bytes_string(arena, input), "file:") != NULL)
        return;

    int fd = memfd_create("directory.ldif", 0);
    CLAIM(file_write(fd, input, "the input", &why));
    check_file(arena, fd);
    file_drop(&fd);
}
