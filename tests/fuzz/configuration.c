/* The configuration file, the LDAP filter in it, and the values of an entry. */
#include "tests/fuzz/fuzz.h"

#include <sys/mman.h>

#include "lda/config/entry_filter.h"
#include "lda/directory/recipient.h"
#include "lda/system/file.h"

static void try_entry(struct arena *arena, const struct config *config, struct bytes input)
{
    struct entry entry = {"uid=joe"};
    struct log log = log_new(arena);
    struct recipient recipient;
    struct bytes name, line;
    bool matches;

    for (struct bytes rest = input; bytes_cut(&rest, '\n', &line);)
        if (bytes_have_prefix(line, "#") && bytes_cut(&line, ':', &name))
            CLAIM(entry_add(arena, &entry, bytes_from(name, 1), line, &why));
    filter_matches(config->directory.filter, &entry, &matches, &why);
    if (!recipient_read(&recipient, arena, config, &entry, &log, &why))
        CLAIM(why.status[0] == '4');
    CLAIM(is_printable(text_bytes(&log.pairs)));
}

/* The entry stands in the file's comments, as "#attribute:value". */
static void fuzz(struct arena *arena, struct bytes input)
{
    static const char *overrides[] = {"site.hostname=mail.example.com"};
    int fd = memfd_create("doorstep.conf", 0);
    struct config_source source = {arena_format(arena, "/proc/self/fd/%d", fd), {overrides, 1}};
    struct config config;

    CLAIM(file_write(fd, input, "the input", &why));
    if (config_load(&config, arena, &source, &why))
        try_entry(arena, &config, input);
    else
        CLAIM(why.status[0] == '4');
    file_drop(&fd);
}
