#include "lda/config/netscape_text.h"

#include <string.h>

/* "Note: I am away" is no header. One has a Subject, and ends with an empty line. */
static const char *without_header(struct arena *arena, const char *text, const char **subject)
{
    struct bytes rest = bytes_of(text), line, name;
    const char *found = NULL;

    while (bytes_cut(&rest, '\n', &line) && bytes_trim(line).length > 0) {
        if (!bytes_contain(line, ':') || !bytes_cut(&line, ':', &name) || bytes_contain(name, ' '))
            return text;
        if (bytes_equal_nocase(name, "Subject"))
            found = bytes_string(arena, bytes_trim(line));
    }
    if (found == NULL || rest.length == 0)
        return text;
    if (*subject == NULL)
        *subject = found;
    return bytes_string(arena, rest);
}

static void read_text(struct arena *arena, struct user_text *setting, const char **subject)
{
    if (setting->text == NULL || setting->path != NULL || setting->from_site)
        return;

    char *text = arena_string(arena, setting->text);
    for (char *end = strchr(text, '$'); end != NULL; end = strchr(end, '$'))
        *end = '\n';
    setting->text = without_header(arena, text, subject);
}

/* Both replies have one subject, and that for colleagues is not for strangers. */
void netscape_text_read(struct arena *arena, struct settings *settings)
{
    const char *unused = NULL;

    read_text(arena, &settings->reply_text, &settings->reply_subject);
    read_text(arena, &settings->reply_text_internal, &unused);
}
