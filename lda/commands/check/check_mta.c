#include "lda/commands/check/checks.h"

#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lda/commands/check/mta_settings.h"
#include "lda/outbound/submit_smtp.h"
#include "lda/system/identity.h"

/* Exim's lists have ':' between items, or the character after "<". Either way ::1 leaves "1". */
static bool names_other_hosts(struct arena *arena, const char *list)
{
    const char *own[] = {"127.0.0.1", "1", "localhost"};
    struct strings hosts = strings_split(arena, list, "<;,: \t");

    EACH (host, &hosts)
        if (!strings_have_nocase(&(struct strings){own, COUNT(own)}, *host))
            return true;
    return false;
}

/* Whether a line of Exim's or OpenSMTPD's has the path or the port of serve.lmtp. */
static bool names_lmtp_socket(const struct check *check, const char *line)
{
    const char *lmtp = check->config->serve.lmtp;
    struct strings words = strings_split(check->arena, line, " \t\"':=");

    if (lmtp == NULL)
        return false;
    return strings_have_nocase(&words, strchr(lmtp, ':') != NULL ? strrchr(lmtp, ':') + 1 : lmtp);
}

static void check_exim(struct check *check, const char *exim)
{
    struct strings options, transports;

    if (!mta_ask(check, exim, "-bP dsn_advertise_hosts", &options) ||
        !mta_ask(check, exim, "-bP transports", &transports))
        return;

    const char *hosts = mta_setting(check->arena, &options, "dsn_advertise_hosts");
    bool offers_dsn = names_other_hosts(check->arena, hosts);
    bool has_line = false;
    EACH (line, &transports) {
        const char *command = mta_setting(check->arena, &(struct strings){line, 1}, "command");

        has_line |= mta_command_is_doorstep(command) || names_lmtp_socket(check, *line);
        if (mta_command_is_doorstep(command))
            mta_check_command(check,
                              (struct mta_command){"Exim's pipe transport", command, offers_dsn,
                                                   "set dsn_advertise_hosts = 127.0.0.1"});
    }
    if (!has_line)
        mta_warn_of_no_line(check, "Exim");
}

static void check_opensmtpd(struct check *check)
{
    bool offers_dsn = false, has_line = false;
    struct strings statements;
    struct outcome why;

    if (!mta_read_smtpd_conf(check->arena, &statements, &why)) {
        check_warn(check, "mta", "run the check as root", "the MTA's settings were not checked: %s",
                   why.text);
        return;
    }
    EACH (statement, &statements)
        if (bytes_have_prefix(bytes_of(*statement), "listen"))
            offers_dsn |= strstr(*statement, "no-dsn") == NULL;
    EACH (statement, &statements) {
        if (!bytes_have_prefix(bytes_of(*statement), "action"))
            continue;
        has_line |= mta_command_is_doorstep(*statement) || names_lmtp_socket(check, *statement);
        if (mta_command_is_doorstep(*statement))
            mta_check_command(check,
                              (struct mta_command){"OpenSMTPD's action", *statement, offers_dsn,
                                                   "add no-dsn to each listen line"});
    }
    if (!has_line)
        mta_warn_of_no_line(check, "OpenSMTPD");
}

/* Whether others may write to the socket, and pass through each folder above it. */
static bool is_open_to_all(struct arena *arena, const char *socket)
{
    mode_t needed = S_IWOTH;
    struct stat status;

    for (char *path = arena_string(arena, socket); strlen(path) > 1; path = dirname(path)) {
        if (stat(path, &status) != 0 || !(status.st_mode & needed))
            return false;
        needed = S_IXOTH;
    }
    return true;
}

/* A socket has rights, so it is tried as the account that delivers. */
static void check_outbound_smtp(struct check *check)
{
    const char *user = check->config->mailbox.user, *place = check->config->outbound.smtp.host;
    struct identity account;
    struct outcome why;
    bool takes_dsn;
    bool borrows = user != NULL && geteuid() == 0 && identity_find(user, &account, &why) &&
                   identity_borrow(account, &why);
    bool answers = submit_smtp_probe(check->arena, check->config, &takes_dsn, &why);

    if (borrows)
        identity_give_back();
    if (!answers)
        check_fault(check, "mta", "start the MTA with the listener that docs/mtas.md describes",
                    "%s", why.text);
    else if (!takes_dsn)
        check_warn(check, "mta", "let the MTA offer DSN there, as docs/mtas.md describes",
                   "outbound.smtp does not offer DSN, so mail that is sent on loses the request");
    else
        check_pass(check, "mta", "outbound.smtp takes a session, and offers DSN");
    if (user != NULL && place[0] == '/' && is_open_to_all(check->arena, place))
        check_warn(check, "mta", "give its folder to the group of mailbox.user, with the mode 710",
                   "every local account can relay through %s", place);
}

void check_mta(struct check *check)
{
    const char *sendmail = check->config->outbound.sendmail;
    char program[PATH_MAX];

    if (check->config->outbound.smtp.host != NULL)
        check_outbound_smtp(check);

    /* The sendmail of Exim and of OpenSMTPD is a link to their own program. */
    const char *name = realpath(sendmail, program) != NULL ? strrchr(program, '/') + 1 : "";
    const char *postconf = mta_find_postconf(check->arena, sendmail);
    if (bytes_have_prefix(bytes_of(name), "exim"))
        check_exim(check, program);
    else if (equal_nocase(name, "smtpctl"))
        check_opensmtpd(check);
    else if (postconf != NULL)
        check_postfix(check, postconf);
}
