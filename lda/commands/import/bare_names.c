/*
 * Lists what differs if the MTA names a user without a domain, as in "-d joe". Dovecot then leaves
 * the domain out of its paths, which Doorstep's templates cannot do. Nothing here fails.
 */
#include "lda/commands/import/import.h"

#include <string.h>

#include "lda/commands/import/user_fields.h"

#define SETTING "names without a domain"

static bool is_set(const struct draft *draft, const char *key)
{
    EACH (line, &draft->lines)
        if (strcmp(line->key, key) == 0)
            return line->value[0] != '\0';
    return false;
}

/* Whether a template has the domain of the name, alone or as a part of the whole. */
static bool uses_domain(const struct draft *draft, bool alone)
{
    EACH (line, &draft->lines) {
        for (const char *at = line->value; (at = strstr(at, "{asked")) != NULL; at++) {
            const char *steps = arena_copy(draft->arena, at, strcspn(at, "}"));

            if (strstr(steps, ".domain") != NULL || (!alone && strstr(steps, ".local") == NULL))
                return true;
        }
    }
    return false;
}

void list_bare_names(struct import *import)
{
    struct draft *draft = &import->draft;
    const char *realm = import_spelling(import, "auth_default_realm", "auth_default_domain");

    if (section_value(import->top, realm, "")[0] != '\0')
        return;
    if (is_set(draft, "directory.default_domain") && uses_domain(draft, false))
        draft_lose(draft, HARM_TO_MAIL, SETTING,
                   "Doorstep would put the filter's domain in their paths, and Dovecot does not. "
                   "If every name has a domain, set %s in Dovecot. If none has, make "
                   "auth_username_format drop the domain.",
                   realm);
    else if (is_set(draft, "attributes.login") && uses_domain(draft, true))
        draft_lose(draft, HARM_DIFFERENCE, SETTING,
                   "A path needs the domain, so their mail is deferred. If the MTA gives such "
                   "names, take {asked.domain} out of the paths, as Dovecot does.");
}
