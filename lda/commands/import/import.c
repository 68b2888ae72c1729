#include "lda/commands/import/import.h"

#include <string.h>

#include "lda/commands/import/user_fields.h"

static bool serves_lmtp(struct import *import)
{
    const struct section *lmtp = import->doveconf.lmtp;
    struct strings protocols = section_words(import->arena, lmtp, "protocols");

    if (protocols.count == 0 && section_own(lmtp, "protocols") == NULL)
        return import->doveconf.is_2_3;
    return strings_have_nocase(&protocols, "lmtp");
}

static bool find_way(struct import *import, struct import_request request, struct outcome *why)
{
    const char *sendmail =
        section_value(import->doveconf.lda, "sendmail_path", "/usr/sbin/sendmail");

    import->mta = mta_routes_of(import->arena, sendmail);
    if (equal_nocase(request.protocol, "lda"))
        import->way = WAY_LDA;
    else if (equal_nocase(request.protocol, "lmtp"))
        import->way = WAY_LMTP;
    else if (request.protocol != NULL)
        return FAIL_SETTING(why, "--protocol is lda or lmtp, and not \"%s\"", request.protocol);
    else if (import->mta.runs_lda != import->mta.speaks_lmtp && serves_lmtp(import))
        import->way = import->mta.runs_lda ? WAY_LDA : WAY_LMTP;
    else
        import->way = serves_lmtp(import) ? request.otherwise : WAY_LDA;
    return true;
}

static void import_plain(struct import *import, const char *setting, const char *key)
{
    const char *value = import_value(import, import->top, setting, "");

    if (value[0] == '\0')
        return;
    if (strpbrk(value, "% ") == NULL)
        draft_set(&import->draft, key, value, arena_format(import->arena, "From %s.", setting));
    else
        draft_lose(&import->draft, HARM_DIFFERENCE, setting,
                   "%s takes one word without variables, so it keeps its default.", key);
}

static void import_site(struct import *import)
{
    struct draft *draft = &import->draft;
    const char *relay = import_value(import, import->top, "submission_host", "");
    const char *postmaster = section_value(import->top, "postmaster_address", "");
    const char *by_detail = section_own(import->doveconf.lmtp, "lmtp_save_to_detail_mailbox");

    import_plain(import, "hostname", "site.hostname");
    import_plain(import, "sendmail_path", "outbound.sendmail");
    if (strchr(postmaster, '@') != NULL)
        import_plain(import, "postmaster_address", "site.postmaster");
    draft_set(draft, "site.delimiter",
              import_value(import, import->top, "recipient_delimiter", "+"),
              "From recipient_delimiter.");
    draft_set(draft, "report.failures", "exit",
              "The MTA tells the sender of a refusal, so its line for Doorstep needs no -e.");
    if (relay[0] != '\0')
        draft_set(draft, "outbound.smtp",
                  arena_format(import->arena, "%s%s", relay, strchr(relay, ':') ? "" : ":25"),
                  "From submission_host.");
    if (dovecot_is_yes(by_detail) && import->top == import->doveconf.lmtp)
        draft_set(draft, "defaults.detail_folders",
                  import_flag(import, import->top, "lda_mailbox_autocreate") ? "create"
                                                                             : "existing",
                  "From lmtp_save_to_detail_mailbox.");
}

static bool take_steps(struct import *import, struct section *protocol, struct outcome *why)
{
    import->top = protocol;
    import->plugins = section_words(import->arena, protocol, "mail_plugins");
    if (!import_userdb(import, why))
        return false;
    import_site(import);
    import_mailbox(import);
    import_folders(import);
    import_quota(import);
    import_sieve(import);
    import_service(import);
    list_bare_names(import);
    import_leftovers(import);
    return true;
}

/* Adds the keys that "other" has another value for, or none. Who signs reports moves no mail. */
static void add_differences(const struct draft *one, const struct draft *other,
                            struct strings *keys)
{
    struct strings harmless = strings_split(one->arena, "site.postmaster site.hostname", " ");

    EACH (line, &one->lines) {
        bool differs = !strings_have_nocase(&harmless, line->key);

        EACH (twin, &other->lines)
            if (strcmp(line->key, twin->key) == 0 && strcmp(line->value, twin->value) == 0)
                differs = false;
        if (differs && !strings_have_nocase(keys, line->key))
            strings_add(one->arena, keys, line->key);
    }
}

/* While the way is open, one file has to be right for both. */
static bool take_steps_for_both(struct import *import, struct outcome *why)
{
    struct import lmtp = *import;
    struct strings keys = {0};

    if (!take_steps(import, import->doveconf.lda, why) ||
        !take_steps(&lmtp, import->doveconf.lmtp, why))
        return false;
    add_differences(&import->draft, &lmtp.draft, &keys);
    add_differences(&lmtp.draft, &import->draft, &keys);
    EACH (loss, &lmtp.draft.losses)
        draft_lose(&import->draft, loss->harm, loss->setting, "%s", loss->consequence);
    if (keys.count > 0)
        draft_lose(&import->draft, HARM_AS_PRINTED, "protocol",
                   "The MTA's settings do not say whether mail comes by dovecot-lda or by LMTP. "
                   "Run this again with --protocol lda or --protocol lmtp. They differ in %s.",
                   strings_join(import->arena, &keys, ", "));
    return true;
}

bool import_dovecot(struct import *import, struct arena *arena, struct import_request request,
                    struct outcome *why)
{
    *import = (struct import){arena, .draft = {arena}};
    if (!doveconf_ask(&import->doveconf, arena, request.file, why) ||
        !find_way(import, request, why))
        return false;
    if (import->way == WAY_LDA && !take_steps(import, import->doveconf.lda, why))
        return false;
    if (import->way == WAY_LMTP && !take_steps(import, import->doveconf.lmtp, why))
        return false;
    if (import->way == WAY_OPEN && !take_steps_for_both(import, why))
        return false;

    /* The draft has to load as a configuration. */
    struct config_source source = {"/dev/null", draft_overrides(&import->draft)};
    struct outcome fault;
    import->is_valid = config_load(&import->config, arena, &source, &fault);
    if (!import->is_valid)
        draft_lose(&import->draft, HARM_AS_PRINTED, "this file",
                   "Doorstep would defer all mail until this is corrected: %s",
                   fault.text + (strncmp(fault.text, "-o: ", 4) == 0 ? 4 : 0));
    return true;
}
