#include "lda/sieve/flags.h"

#include <string.h>

#include "lda/maildir/keywords.h"
#include "mime/base/utf8.h"

enum { FLAG_LIMIT = 100, FLAG_LENGTH_LIMIT = 64 };

/* RFC 5232 section 2: a system flag that can be set, or an IMAP atom. */
static bool is_flag(const char *flag)
{
    struct bytes bytes = bytes_of(flag);

    if (system_flag_letter(flag) != '\0')
        return true;
    if (bytes.length > FLAG_LENGTH_LIMIT || strpbrk(flag, "(){%*\"\\]") != NULL)
        return false;
    return is_ascii(bytes) && is_printable(bytes);
}

void flags_add(struct arena *arena, struct strings *flags, const char *string)
{
    struct strings words = strings_split(arena, string, " ");

    EACH (word, &words)
        if (flags->count < FLAG_LIMIT && is_flag(*word) && !strings_have_nocase(flags, *word))
            strings_add(arena, flags, *word);
}

struct strings flags_of(struct run *run, const struct argument *argument)
{
    struct values strings = run_strings(run, argument);
    struct strings flags = {0};

    EACH (string, &strings)
        flags_add(run->scratch, &flags, string->data);
    return flags;
}

struct strings flags_to_store(struct run *run, const struct node *node)
{
    const struct tagged *tagged = node != NULL ? node_tag(node, "flags") : NULL;

    if (tagged == NULL)
        return strings_split(run->arena, run->flags.data, " ");

    struct strings given = flags_of(run, tagged->operand);
    return strings_split(run->arena, strings_join(run->scratch, &given, " "), " ");
}
