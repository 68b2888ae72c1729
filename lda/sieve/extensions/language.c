#include "lda/sieve/extensions/language.h"

#include "lda/sieve/extension.h"
#include "lda/sieve/script_cache.h"

/* encoded_character prepares strings before variables does: RFC 5229 section 3.1. */
/* clang-format off */
#define EXTENSIONS(X)                                                                              \
    X(control) X(actions) X(tests) X(matching) X(fileinto) X(encoded_character) X(variables)       \
    X(envelope) X(comparator_octet) X(comparator_casemap) X(comparator_numeric) X(reject)          \
    X(ereject) X(copy) X(mailbox) X(imap4flags) X(subaddress) X(relational) X(body) X(date)        \
    X(index) X(regex) X(vacation) X(vacation_seconds) X(include) X(duplicate) X(ihave)             \
    X(imapflags) X(special_use) X(editheader) X(environment) X(dovecot_environment) X(debug)       \
    X(spamtest) X(spamtestplus) X(virustest) X(enotify) X(notify) X(pipe) X(filter) X(execute)     \
    X(mime) X(foreverypart) X(extracttext) X(comparator_unicode) X(mboxmetadata)                   \
    X(servermetadata) X(old_duplicate)
/* clang-format on */

#define DECLARE(name) extern const struct extension sieve_##name;
#define LIST(name) &sieve_##name,

EXTENSIONS(DECLARE)

static const struct extension *const extensions[] = {EXTENSIONS(LIST)};
static const struct language language = {extensions,
                                         sizeof extensions / sizeof(const struct extension *)};

_Static_assert(sizeof extensions <= 64 * sizeof(const struct extension *),
               "a set of extensions has 64 bits");

struct strings sieve_capabilities(struct arena *arena)
{
    struct strings names = {0};

    EACH (extension, &language)
        if ((*extension)->capability != NULL)
            strings_add(arena, &names, (*extension)->capability);
    return names;
}

bool sieve_compile(struct arena *arena, struct sieve_source source, const struct script **script,
                   struct outcome *why)
{
    script_cache_tidy();
    return script_cache_compile(arena, &language, source, script, why);
}
