/* Files are tried with the rights that a delivery would have. */
#include "lda/commands/check/checks.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lda/agent/process.h"
#include "lda/commands/check/check_scripts.h"
#include "lda/config/dovecot_password.h"
#include "lda/config/mailbox_path.h"
#include "lda/config/text_file.h"
#include "lda/limits.h"
#include "lda/maildir/owners.h"
#include "lda/modules/loader.h"
#include "lda/outbound/sendmail.h"
#include "lda/system/identity.h"

enum { POSTFIX_TIME_LIMIT_MS = 1000000 };

static const char *account_of(const struct check *check)
{
    return check->config->mailbox.user != NULL ? check->config->mailbox.user
                                               : "the account that delivers mail";
}

static const char *sharing_advice(const struct check *check, const char *path)
{
    return arena_format(check->arena, "give %s to the group of %s, and chmod 640 it", path,
                        account_of(check));
}

static mode_t mode_for_others(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? status.st_mode & S_IRWXO : 0;
}

static void check_not_writable(struct check *check, const char *path)
{
    if (mode_for_others(path) & S_IWOTH)
        check_fault(check, "permissions", arena_format(check->arena, "chmod o-w %s", path),
                    "every user can write %s", path);
}

/* What Dovecot's own file gives away was given away before Doorstep came. */
static bool is_dovecots(struct check *check, const char *path)
{
    struct outcome ignored;
    char *text;

    return text_file_read(check->arena, path, LIMIT_TEXT_FILE, &text, &ignored) &&
           dovecot_password_in(check->arena, text) != NULL;
}

static void check_not_open(struct check *check, const char *path, bool is_bind_password)
{
    unsigned rights = mode_for_others(path) & (S_IROTH | S_IWOTH);
    const char *remedy = sharing_advice(check, path);

    if (is_bind_password)
        remedy = arena_format(check->arena, "%s; under mailbox_command, let doorstep serve hold it",
                              remedy);
    if (rights == S_IROTH && is_bind_password && is_dovecots(check, path))
        check_warn(check, "permissions", remedy, "every user can read the password in %s", path);
    else if (rights != 0)
        check_fault(check, "permissions", remedy, "every user can read or write %s", path);
}

static void check_secret(struct check *check, const char *key, const char *path)
{
    bool is_bind_password = path == check->config->directory.password_file;
    struct outcome why;
    const char *secret;

    if (path == NULL)
        return;
    check_not_open(check, path, is_bind_password);
    if (is_bind_password && dovecot_password_read(check->arena, path, &secret, &why))
        return;
    if (!is_bind_password && text_file_read_secret(check->arena, path, &secret, &why))
        return;
    /* The lookup comes before root is given up, and may be left to the service. */
    if (why.error == EACCES && is_bind_password)
        check_warn(check, "permissions", sharing_advice(check, path),
                   "%s: mail is deferred unless root or the service reads this: %s", key, why.text);
    else
        check_fault(check, "permissions",
                    why.error == EACCES ? sharing_advice(check, path)
                                        : "put the secret in that file",
                    "%s: %s", key, why.text);
}

static bool may(const char *path, int what)
{
    return faccessat(AT_FDCWD, path, what, AT_EACCESS) == 0;
}

/* Without a shared account, each mailbox may be there already, as under /home. */
static void check_folder(struct check *check, const char *key, const char *path)
{
    const char *remedy = arena_format(
        check->arena, "make %s, and give it with all that is in it to %s", path, account_of(check));
    bool has_account = check->config->mailbox.user != NULL;
    struct outcome why;
    bool is_writable = tree_check_writable(check->arena, path, &why);
    bool may_not_matter = !is_writable && why.error == EACCES && !has_account && may(path, F_OK);

    if (may_not_matter)
        check_warn(check, "mailbox", remedy, "%s: %s", key, why.text);
    else if (!is_writable)
        check_fault(check, "mailbox", remedy, "%s: %s", key, why.text);
    else if (geteuid() == 0 && !has_account &&
             check->config->mappings[SETTING_UID].fallback.value == NULL)
        check_warn(check, "mailbox",
                   "set mailbox.user, unless every entry has uidNumber and gidNumber",
                   "%s: what root delivers to %s belongs to root", key, path);
    else
        check_pass(check, "mailbox", "%s: %s can be written to", key, path);
}

/* Each account keeps its records in v2.UID, which somebody else may have made first. */
static void check_record_folders(struct check *check, const char *state)
{
    struct outcome why;
    glob_t found;

    if (glob(arena_format(check->arena, "%s/v2.[0-9]*", state), 0, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        uid_t account = (uid_t)strtoul(strrchr(path, '.') + 1, NULL, 10);
        struct owners owners = {account, NULL, path, .has_common_folders = true};

        if (!owners_check(check->arena, path, NULL, &owners, &why))
            check_fault(check, "permissions", "move it aside", "site.state: %s", why.text);
    }
    globfree(&found);
}

static void check_as_mail_account(struct check *check)
{
    const struct config *config = check->config;
    const char *common = mailbox_path_layout(check->arena, config->mailbox.path).common;

    check_secret(check, "directory.password_file", config->directory.password_file);
    if (config->directory.keytab != NULL)
        check_not_open(check, config->directory.keytab, false);
    if (config->directory.key_file != NULL)
        check_not_open(check, config->directory.key_file, false);
    check_secret(check, "outbound.srs_secret_file", config->outbound.srs_secret_file);
    check_secret(check, "news.password_file", config->news.password_file);
    if (config->outbound.smtp.host == NULL) {
        const char *path = config->outbound.sendmail;
        struct outcome why;

        if (sendmail_check(config, &why))
            check_pass(check, "sendmail", "%s can be run", path);
        else
            check_fault(check, "sendmail",
                        "install the MTA, or set outbound.sendmail to its sendmail", "%s",
                        why.text);
        check_not_writable(check, path);
    }
    if (config->relay.ca_file != NULL && !may(config->relay.ca_file, R_OK))
        check_fault(check, "permissions", "correct relay.ca_file", "cannot read %s",
                    config->relay.ca_file);
    if (common != NULL)
        check_folder(check, "mailbox.path", common);
    if (config->site.state != NULL) {
        check_folder(check, "site.state", config->site.state);
        check_record_folders(check, config->site.state);
    }
    check_site_scripts(check);
    check_templates(check);
}

static bool take_on_account(const char *name, bool borrows, struct outcome *why)
{
    struct identity account;

    if (!identity_find(name, &account, why))
        return false;
    return !borrows || identity_borrow(account, why);
}

void check_files(struct check *check, const char *config_path)
{
    const struct config *config = check->config;
    bool borrows = config->mailbox.user != NULL && geteuid() == 0;
    struct strings modules = strings_split(check->arena, MODULES, " ");
    struct outcome why;

    EACH (name, &modules)
        if (!loader_load(*name, &(const void *){NULL}, &why))
            check_fault(check, "installation", "install Doorstep and its libraries again", "%s",
                        why.text);
    check_not_writable(check, config_path);
    if (config->site.time_limit + TIME_LIMIT_GRACE_MS >= POSTFIX_TIME_LIMIT_MS)
        check_warn(check, "configuration", "lower site.time_limit, or raise the MTA's limit",
                   "Postfix bounces mail before site.time_limit defers it");
    if (config->mailbox.user != NULL && !take_on_account(config->mailbox.user, borrows, &why))
        check_fault(check, "mailbox", "create the account, or correct mailbox.user",
                    "mailbox.user: %s", why.text);
    if (!may(config_path, R_OK) && errno == EACCES)
        check_warn(check, "permissions", sharing_advice(check, config_path),
                   "mail is deferred if the MTA starts Doorstep as %s, who cannot read %s",
                   account_of(check), config_path);
    check_as_mail_account(check);
    if (borrows)
        identity_give_back();
}
