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
enum { EXTENSION_COUNT = sizeof extensions / sizeof(const struct extension *) };
static const struct language languages[] = {
    [REGEX_POSIX] = {extensions, EXTENSION_COUNT, REGEX_POSIX},
    [REGEX_PCRE2] = {extensions, EXTENSION_COUNT, REGEX_PCRE2},
};

_Static_assert(EXTENSION_COUNT <= 64, "a set of extensions has 64 bits");

struct strings sieve_capabilities(struct arena *arena)
{
    struct strings names = {0};

    EACH (extension, &languages[REGEX_POSIX])
        if ((*extension)->capability != NULL)
            strings_add(arena, &names, (*extension)->capability);
    return names;
}

bool sieve_compile(struct arena *arena, const struct config *config, struct sieve_source source,
                   const struct script **script, struct outcome *why)
{
    script_cache_tidy();
    return script_cache_compile(arena, &languages[config->sieve.regex], source, script, why);
}
