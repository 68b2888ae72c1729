#include "lda/commands/import/import.h"

#include <string.h>

#include "lda/commands/import/user_fields.h"

bool import_serves_lmtp(struct import *import)
{
    const struct section *lmtp = import->doveconf.lmtp;
    struct strings protocols = section_words(import->arena, lmtp, "protocols");

    if (protocols.count == 0 && section_own(lmtp, "protocols") == NULL)
        return import->doveconf.is_2_3;
    return strings_have_nocase(&protocols, "lmtp");
}

/* Only the MTA knows which of the two delivers. A site loads the plug-ins for the one that does. */
static void choose_protocol(struct import *import)
{
    struct arena *arena = import->arena;
    struct section *lda = import->doveconf.lda, *lmtp = import->doveconf.lmtp;
    struct strings for_lda = section_words(arena, lda, "mail_plugins");
    struct strings for_lmtp = section_words(arena, lmtp, "mail_plugins");
    bool has_more = for_lmtp.count > for_lda.count;

    if (for_lmtp.count == for_lda.count)
        has_more = lmtp->settings.count > lda->settings.count;
    import->top = has_more && import_serves_lmtp(import) ? lmtp : lda;
    import->plugins = import->top == lmtp ? for_lmtp : for_lda;
}

static bool has_same(const struct section *section, const struct dovecot_setting *wanted)
{
    if (strcmp(wanted->name, "recipient_delimiter") == 0)
        return strcmp(wanted->value, section_value(section, wanted->name, "+")) == 0;
    EACH (setting, &section->settings)
        if (equal_nocase(setting->name, wanted->name) && equal_nocase(setting->key, wanted->key) &&
            strcmp(setting->value, wanted->value) == 0)
            return true;
    return false;
}

/* The protocol is a guess, which is safe only while both store in the same place. */
static enum harm harm_of_wrong_guess(struct arena *arena, const char *setting)
{
    struct strings placing = strings_split(
        arena, "mail_location mail_driver mail_path mail_home auth_username_format", " ");

    return strings_have_nocase(&placing, setting) ? HARM_AS_PRINTED : HARM_DIFFERENCE;
}

static void list_other_protocol(struct import *import)
{
    const struct section *other = import->doveconf.lmtp;

    if (import->top == other)
        other = import->doveconf.lda;
    else if (!import_serves_lmtp(import))
        return;
    EACH (setting, &other->settings) {
        bool is_about_mail = strstr(setting->name, "log") == NULL &&
                             !bytes_have_prefix(bytes_of(setting->name), "lmtp_");

        if (is_about_mail && !has_same(import->top, setting))
            draft_lose(&import->draft, harm_of_wrong_guess(import->arena, setting->name),
                       arena_format(import->arena, "protocol %s: %s", other->name, setting->name),
                       "This file follows the settings of the protocol %s, which differ here.",
                       import->top->name);
    }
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
    if (dovecot_is_yes(by_detail) && import_serves_lmtp(import))
        draft_set(draft, "defaults.detail_folders",
                  import_flag(import, import->top, "lda_mailbox_autocreate") ? "create"
                                                                             : "existing",
                  "From lmtp_save_to_detail_mailbox.");
}

bool import_dovecot(struct import *import, struct arena *arena, const char *file,
                    struct outcome *why)
{
    *import = (struct import){arena, .draft = {arena}};
    if (!doveconf_ask(&import->doveconf, arena, file, why))
        return false;
    choose_protocol(import);
    if (!import_userdb(import, why))
        return false;
    import_site(import);
    import_mailbox(import);
    import_folders(import);
    import_quota(import);
    import_sieve(import);
    list_bare_names(import);
    import_leftovers(import);
    list_other_protocol(import);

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
