/* Lists each plug-in, setting and field that no step has read, unless it is no part of delivery. */
#include "lda/commands/import/import.h"

#include <fnmatch.h>
#include <string.h>

#include "lda/commands/import/user_fields.h"

struct verdict {
    const char *names; /* globs */
    enum harm harm;
    const char *consequence; /* NULL if there is none */
};

#define UNKNOWN "Doorstep has no counterpart, and delivers as if it were not set."

/* In both tables, the first row that fits counts. */
static const struct verdict plugins[] = {
    {"quota sieve listescape mailbox_alias acl virtual notify imap_* pop3_* "
     "lazy_expunge stats old_stats var_expand_crypt charset_alias expire"},
    {"mail_crypt* *crypt*", HARM_TO_MAIL,
     "Doorstep does not encrypt. New mail would lie on the disk in the clear, and Dovecot may "
     "refuse to read it."},
    {"zlib mail_compress", HARM_DIFFERENCE,
     "New mail is not compressed. Dovecot reads both kinds."},
    {"fts fts_*", HARM_DIFFERENCE, "New mail is indexed at the next search, and not at delivery."},
    {"mail_log", HARM_DIFFERENCE, "Deliveries are in Doorstep's log, and not in Dovecot's."},
    {"push_notification* notify_status", HARM_DIFFERENCE,
     "It hears of no delivery. IMAP IDLE still shows new mail."},
    {"quota_clone", HARM_DIFFERENCE,
     "The copy of the usage is not updated at delivery, but when the user next changes something."},
    {"last_login", HARM_DIFFERENCE, "The time of the last delivery is no longer recorded."},
    {"trash", HARM_DIFFERENCE, "Doorstep deletes no old mail to make room in a full mailbox."},
    {"welcome", HARM_DIFFERENCE, "Its program is not run for a mailbox that Doorstep creates."},
    {"apparmor", HARM_DIFFERENCE, "Doorstep does not change its AppArmor hat."},
    {"replication", HARM_TO_MAIL,
     "A delivery starts no replication. Readers on the other server would not see new mail until "
     "the next full sync."},
    {"*", HARM_TO_MAIL, "Doorstep does not know what this plug-in does to a delivery."},
};

static const struct verdict settings[] = {
    {"auth_username_translation", HARM_TO_MAIL,
     "Doorstep looks up a name as it is written, so mail for the other spellings would bounce."},
    {"@*", HARM_AS_PRINTED,
     "doveconf does not show which settings this group brings in. Write them out in its place."},
    {"mail_chroot", HARM_TO_MAIL,
     "Paths are inside a chroot, and Doorstep would store outside it."},
    {"lmtp_proxy proxy proxy_maybe host director_servers", HARM_TO_MAIL,
     "Doorstep would store here what Dovecot passes to other hosts. See attributes.host."},
    {"userdb_result_* userdb_skip result_* skip", HARM_DIFFERENCE,
     "Doorstep asks one database, and takes its answer."},
    {"mail_access_groups", HARM_DIFFERENCE,
     "Started as root, Doorstep keeps no further groups, and defers mail for folders that need "
     "one."},
    {"maildir_very_dirty_syncs mailbox_list_index_very_dirty_syncs", HARM_DIFFERENCE,
     "Dovecot then assumes that nobody else delivers, and may not count new mail until its folder "
     "is opened. Turn it off."},
    {"lmtp_add_received_header", HARM_DIFFERENCE, "Doorstep's LMTP server always adds the field."},
    {"rejection_* quota_exceeded_message", HARM_DIFFERENCE,
     "Reports have Doorstep's wording. See report.templates."},
    {"sieve_user_log*", HARM_DIFFERENCE,
     "A script's errors go to doorstep-sieve.log in the user's mailbox instead."},
    {"sieve_vacation_*", HARM_DIFFERENCE, "Replies follow Doorstep's rules, without this setting."},
    {"sieve_max_* sieve_include_max_* sieve_variables_max_* sieve_editheader_max_*",
     HARM_DIFFERENCE, "Doorstep has its own limits for a script."},
    {"deref ldap_deref", HARM_DIFFERENCE,
     "Doorstep follows no LDAP alias below the base. \"check --dovecot\" lists the users it "
     "misses."},

    /* Logins, other protocols, processes and logs. */
    {"auth_* passdb* pass_* default_pass_scheme *iterate_* blocking debug_level ldap_version "
     "ldap_debug_level ldap_max_idle_time ldap_timeout ldap_connection_group ldaprc_path sasl_* "
     "ldap_auth_sasl_* tls_* use_worker use_cache userdb_use_* name *allow_all_users "
     "master_user* password nopassword allow_nets disable_plaintext_auth ssl* imap* pop3* "
     "managesieve* submission_* login_* doveadm_* dsync_* director_* haproxy_* oauth2* http_* "
     "listen protocols default_* dovecot_*_version base_dir state_dir libexec_dir instance_name "
     "import_environment shutdown_clients version_ignore verbose_* "
     "log_* *_log_* *rawlog* *_debug syslog_facility "
     "*stats* metric* event_* config_cache_size process_* *plugin_dir *_valid_?id "
     "valid_chroot_dirs lda_original_recipient_header "
     "lmtp_* dict* sql_* mysql* pgsql* sqlite* cassandra* redis_* mail_max_* mail_server_* nice"},
    /* How Dovecot reads mail, and keeps its indexes. */
    {"mail_*cache* mail_index_* mail_nfs_* mail_fsync mail_temp_* mail_prefetch_count mail_sort_* "
     "mail_vsize_* mail_volatile_path mail_alt_* mail_*attachment* mail_attribute* mail_save_crlf "
     "mail_privileged_group mail_shared_explicit_inbox mail_full_filesystem_access mmap_disable "
     "lock_method dotlock_use_excl mailbox_idle_* mailbox_list_index* maildir_* mbox* mdbox_* "
     "mailbox_list_visible_escape_char mailbox_list_drop_noselect *autoexpunge* comment "
     "inbox list hidden order subscriptions type separator disabled ignore_on_failure"},
    /* A plug-in's settings: the plug-in itself is what is listed. */
    {"acl* fts* language* textcat_* zlib_* *compress* mail_crypt* crypt_* mail_replica "
     "replication_* replicator_* last_login* lazy_expunge* mailbox_alias_* push_* notify_status* "
     "mailbox_notify_status trash* welcome* virtual_* charset_aliases apparmor_* expire* "
     "quota_clone* quota_status_* quota_vsizes quota_over_* quota_set quota[0-9]* quota_hidden "
     "sieve_quota_* sieve_trace_* sieve_default_name *bin_path sieve_script_name"},
};

static bool is_among(struct arena *arena, const char *globs, const char *name)
{
    struct strings list = strings_split(arena, globs, " ");

    EACH (glob, &list)
        if (fnmatch(*glob, name, 0) == 0)
            return true;
    return false;
}

static bool is_for_idle_plugin(const struct import *import, const char *name)
{
    static const char *const stems[] = {"sieve", "quota"};

    EACH_ROW (stem, stems)
        if (bytes_have_prefix(bytes_of(name), *stem) && !import_has_plugin(import, *stem))
            return true;
    return false;
}

static const struct verdict *verdict_on(struct arena *arena, const char *name)
{
    EACH_ROW (verdict, settings)
        if (name != NULL && is_among(arena, verdict->names, name))
            return verdict;
    return NULL;
}

/* 2.4 prints maildir_stat_dirs as "maildir { stat_dirs }". */
static const char *known_name(struct arena *arena, const struct dovecot_setting *setting)
{
    if (verdict_on(arena, setting->name) != NULL)
        return setting->name;
    return verdict_on(arena, setting->spellings[0]) != NULL ? setting->spellings[0] : setting->name;
}

/* A value is never shown, since it may be a secret. */
static void list_setting(struct import *import, const char *place, const char *name,
                         struct verdict otherwise)
{
    const struct verdict *verdict = verdict_on(import->arena, name);

    if (is_for_idle_plugin(import, name))
        return;
    if (verdict == NULL)
        verdict = &otherwise;
    if (verdict->consequence != NULL)
        draft_lose(&import->draft, verdict->harm, arena_format(import->arena, "%s%s", place, name),
                   "%s", verdict->consequence);
}

static bool is_off(const char *value)
{
    return value[0] == '\0' || strcmp(value, "no") == 0 || strcmp(value, "never") == 0;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as doveconf's braces. */
static void list_section(struct import *import, const struct section *section, const char *place)
{
    struct arena *arena = import->arena;
    struct verdict unknown = {"", HARM_DIFFERENCE, UNKNOWN};

    if (is_for_idle_plugin(import, section->kind))
        return;
    EACH (setting, &section->settings)
        if (!setting->was_read && !is_off(setting->value))
            list_setting(import, place, known_name(arena, setting), unknown);
    for (const struct section *inner = section->first; inner != NULL; inner = inner->next) {
        const char *heading = arena_format(arena, "%s %s", inner->kind, inner->name);

        heading = bytes_string(arena, bytes_trim(bytes_of(heading)));
        if (!inner->was_read)
            list_setting(import, place, inner->kind, unknown);
        else if (heading[0] == '\0')
            list_section(import, inner, place);
        else
            list_section(import, inner, arena_format(arena, "%s%s: ", place, heading));
    }
}

void import_leftovers(struct import *import)
{
    EACH (plugin, &import->plugins) {
        const struct verdict *verdict = plugins;

        while (!is_among(import->arena, verdict->names, *plugin))
            verdict++;
        if (verdict->consequence != NULL)
            draft_lose(&import->draft, verdict->harm,
                       arena_format(import->arena, "mail_plugins: %s", *plugin), "%s",
                       verdict->consequence);
    }
    list_section(import, import->top, "");

    static const char about_mail[] =
        "mail* namespace* lda_* quota* sieve* listescape* username domain";

    EACH (field, &import->fields) {
        struct verdict unknown = {"", HARM_DIFFERENCE, UNKNOWN};

        if (is_among(import->arena, about_mail, field->name))
            unknown = (struct verdict){"", HARM_TO_MAIL,
                                       "Doorstep cannot take this from a user's entry, and would "
                                       "treat the user's mail like everybody else's."};
        if (!field->was_read)
            list_setting(import, "userdb field ", field->name, unknown);
    }
}
