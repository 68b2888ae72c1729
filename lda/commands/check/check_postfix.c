/*
 * Compares Postfix's main.cf and master.cf with the lines that Doorstep ships. What can lose mail
 * or make reports contradict each other is a fault, and the rest a warning.
 */
#include "lda/commands/check/mta_settings.h"

#include <string.h>
#include <sys/stat.h>

#include "lda/commands/check/check_dovecot.h"

#define NO_DSN "set smtpd_discard_ehlo_keywords = silent-discard, dsn"
#define SEE_LISTENER "use the lines of /usr/share/doorstep/postfix/listener-master.cf"

/* One entry of master.cf. */
struct service {
    const char *name;
    const char *daemon;
    const char *line;
    bool is_unix;
    bool is_chrooted;
};

struct postfix {
    struct check *check;
    const char *postconf;
    struct strings main; /* "NAME = VALUE", defaults included */
    struct {
        struct service *items;
        size_t count;
    } services;
};

static const char *setting(const struct postfix *postfix, const char *name)
{
    return mta_setting(postfix->check->arena, &postfix->main, name);
}

/* The value of "NAME=VALUE" or "{NAME=VALUE}" in a service's line, or NULL. */
static const char *argument(struct arena *arena, const struct service *service, const char *name)
{
    const char *opening = arena_format(arena, "%s=", name);

    for (const char *at = service->line + 1; (at = strstr(at, opening)) != NULL; at++) {
        const char *value = at + strlen(opening);

        if (at[-1] == ' ' || at[-1] == '{')
            return arena_copy(arena, value, strcspn(value, at[-1] == '{' ? "}" : " "));
    }
    return NULL;
}

static const char *setting_for(const struct postfix *postfix, const struct service *service,
                               const char *name)
{
    const char *override = argument(postfix->check->arena, service, name);

    return override != NULL ? override : setting(postfix, name);
}

static const char *port_of(const char *endpoint)
{
    const char *colon = strrchr(endpoint, ':');

    return colon != NULL ? colon + 1 : endpoint;
}

/* Of "HOST:PORT". The names of loopback count as one. */
static const char *host_of(struct arena *arena, const char *endpoint)
{
    const char *own[] = {"127.0.0.1", "::1", "localhost", ""};
    size_t length = (size_t)(port_of(endpoint) - endpoint);
    struct strings parts =
        strings_split(arena, arena_copy(arena, endpoint, length > 0 ? length - 1 : 0), "[]");
    const char *host = strings_join(arena, &parts, "");

    return strings_have_nocase(&(struct strings){own, COUNT(own)}, host) ? "" : host;
}

/* Whether a client that is told "unix:PATH" or "inet:HOST:PORT" reaches this socket of ours. */
static bool reaches(const struct postfix *postfix, const struct service *client, const char *target,
                    const char *ours)
{
    struct arena *arena = postfix->check->arena;

    if (bytes_have_prefix(bytes_of(target), "unix:")) {
        const char *path = target + strlen("unix:");

        if (path[0] != '/' || client->is_chrooted)
            path = arena_format(arena, "%s/%s", setting(postfix, "queue_directory"), path);
        return is_same_path(arena, path, ours);
    }
    if (bytes_have_prefix(bytes_of(target), "inet:"))
        target += strlen("inet:");
    if (!equal_nocase(port_of(target), port_of(ours)))
        return false;

    const char *named = host_of(arena, target), *bound = host_of(arena, ours);
    if (equal_nocase(bound, "0.0.0.0") || equal_nocase(bound, "::"))
        return true;
    /* Names are not looked up, so only loopback is told from other hosts. */
    return (named[0] == '\0') == (bound[0] == '\0');
}

static bool is_socket_of(const struct postfix *postfix, const struct service *service,
                         const char *path)
{
    const char *own = arena_format(postfix->check->arena, "%s/public/%s",
                                   setting(postfix, "queue_directory"), service->name);
    struct stat first, second;

    if (stat(own, &first) != 0 || stat(path, &second) != 0)
        return false;
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static bool is_listener(const struct postfix *postfix, const struct service *service)
{
    struct host_port mta = postfix->check->config->outbound.smtp;
    const char *port = port_of(service->name);

    if (mta.host == NULL || !equal_nocase(service->daemon, "smtpd"))
        return false;
    if (mta.host[0] == '/')
        return is_socket_of(postfix, service, mta.host);
    if (service->is_unix)
        return false;
    if (equal_nocase(port, "smtp"))
        port = "25";
    return equal_nocase(port, arena_format(postfix->check->arena, "%u", mta.port ? mta.port : 25));
}

/* Only this host can reach a port that is bound to loopback. */
static bool is_for_doorstep_alone(const struct postfix *postfix, const struct service *service)
{
    const char *syslog_name = setting_for(postfix, service, "syslog_name");

    if (equal_nocase(syslog_name, "postfix/doorstep"))
        return true;
    if (!is_listener(postfix, service))
        return false;
    return service->is_unix || bytes_have_prefix(bytes_of(service->name), "127.");
}

static bool offers_dsn_to_senders(const struct postfix *postfix)
{
    EACH (service, &postfix->services) {
        if (!equal_nocase(service->daemon, "smtpd") || is_for_doorstep_alone(postfix, service))
            continue;

        const char *keywords = setting_for(postfix, service, "smtpd_discard_ehlo_keywords");
        struct strings discarded = strings_split(postfix->check->arena, keywords, ", ");
        if (!strings_have_nocase(&discarded, "dsn"))
            return true;
    }
    return false;
}

static struct strings transports(const struct postfix *postfix)
{
    static const char *const names[] = {"virtual_transport", "mailbox_transport", "local_transport",
                                        "relay_transport", "fallback_transport"};
    struct strings values = {0};

    EACH_ROW (name, names)
        strings_add(postfix->check->arena, &values, setting(postfix, *name));
    return values;
}

static bool may_be_used(const struct postfix *postfix, const struct service *service)
{
    struct strings named = transports(postfix);

    EACH (transport, &named)
        if (bytes_equal((struct bytes){*transport, strcspn(*transport, ":")}, service->name))
            return true;
    return setting(postfix, "transport_maps")[0] != '\0' ||
           setting(postfix, "mailbox_transport_maps")[0] != '\0';
}

static void check_command(const struct postfix *postfix, const char *name, const char *text)
{
    static const char by_client[] = "smtpd_discard_ehlo_keyword_address_maps";
    struct mta_command command = {name, text, offers_dsn_to_senders(postfix), NO_DSN};

    if (setting(postfix, by_client)[0] != '\0')
        command.exceptions = by_client;
    mta_check_command(postfix->check, command);
}

static void check_pipe(const struct postfix *postfix, const struct service *service)
{
    struct check *check = postfix->check;
    const char *name = arena_format(check->arena, "Postfix's pipe service \"%s\"", service->name);
    const char *limit = arena_format(check->arena, "%s_destination_recipient_limit", service->name);
    const char *user = argument(check->arena, service, "user");

    if (user != NULL)
        check->pipe_user = arena_copy(check->arena, user, strcspn(user, ":"));
    check_command(postfix, name, service->line);
    if (!equal_nocase(setting(postfix, limit), "1"))
        check_fault(check, "mta", arena_format(check->arena, "set %s = 1", limit),
                    "%s passes several recipients at once, and Doorstep takes one", name);
    if (argument(check->arena, service, "null_sender") == NULL)
        check_warn(check, "mta", "put null_sender= before argv=",
                   "%s passes MAILER-DAEMON in place of the null sender", name);
}

static bool delivers_by_lmtp(const struct postfix *postfix)
{
    const char *endpoint = postfix->check->config->serve.lmtp;
    struct strings named = transports(postfix);

    EACH (transport, &named) {
        struct bytes target = bytes_of(*transport), name;

        if (endpoint == NULL || !bytes_cut(&target, ':', &name) || target.length == 0)
            continue;
        EACH (service, &postfix->services)
            if (bytes_equal(name, service->name) && equal_nocase(service->daemon, "lmtp") &&
                reaches(postfix, service, target.data, endpoint))
                return true;
    }
    return false;
}

static bool asks_policy_socket(const struct postfix *postfix)
{
    EACH (line, &postfix->main) {
        struct strings words = strings_split(postfix->check->arena, *line, ", {}");

        for (size_t i = 1; i < words.count; i++) {
            if (!equal_nocase(words.items[i - 1], "check_policy_service"))
                continue;
            EACH (service, &postfix->services)
                if (equal_nocase(service->daemon, "smtpd") &&
                    reaches(postfix, service, words.items[i], postfix->check->config->serve.policy))
                    return true;
        }
    }
    return false;
}

static void check_listener(const struct postfix *postfix, const struct service *service)
{
    struct check *check = postfix->check;

    if (check->config->mailbox.user != NULL && !service->is_unix &&
        is_for_doorstep_alone(postfix, service))
        check_warn(check, "mta",
                   "use the lines of /usr/share/doorstep/postfix/socket-master.cf instead",
                   "every local account can relay through outbound.smtp's port");
    if (setting_for(postfix, service, "local_header_rewrite_clients")[0] != '\0')
        check_warn(check, "mta", SEE_LISTENER,
                   "local_header_rewrite_clients is not empty on outbound.smtp's port, so Postfix "
                   "can break the signatures of forwarded mail");
    if (strstr(setting_for(postfix, service, "receive_override_options"), "no_address_map") != NULL)
        check_warn(check, "mta", SEE_LISTENER,
                   "receive_override_options keeps Postfix from expanding its aliases on "
                   "outbound.smtp's port");
    if (!equal_nocase(setting_for(postfix, service, "smtpd_reject_unlisted_recipient"), "no"))
        check_warn(
            check, "mta", SEE_LISTENER,
            "smtpd_reject_unlisted_recipient is on for outbound.smtp's port, so a group with "
            "many unknown members is slow");
}

static bool read_settings(struct postfix *postfix)
{
    enum { NAME = 0, TYPE = 1, CHROOT = 4, DAEMON = 7 };
    struct check *check = postfix->check;
    struct strings lines;

    if (!mta_ask(check, postfix->postconf, "-x", &postfix->main) ||
        !mta_ask(check, postfix->postconf, "-Mx", &lines))
        return false;
    EACH (line, &lines) {
        struct strings fields = strings_split(check->arena, *line, " \t");

        if (fields.count > DAEMON)
            *PUSH(check->arena, &postfix->services) = (struct service){
                fields.items[NAME], fields.items[DAEMON], *line,
                equal_nocase(fields.items[TYPE], "unix"), equal_nocase(fields.items[CHROOT], "y")};
    }
    return true;
}

void check_postfix(struct check *check, const char *postconf)
{
    struct postfix postfix = {check, postconf};

    if (!read_settings(&postfix))
        return;

    const char *command = setting(&postfix, "mailbox_command");
    bool is_overridden = setting(&postfix, "mailbox_transport")[0] != '\0';
    bool has_line = mta_command_is_doorstep(command) && !is_overridden;
    if (has_line)
        check_command(&postfix, "Postfix's mailbox_command", command);
    EACH (service, &postfix.services) {
        bool is_ours =
            equal_nocase(service->daemon, "pipe") && mta_command_is_doorstep(service->line);

        if (is_ours && may_be_used(&postfix, service)) {
            has_line = true;
            check_pipe(&postfix, service);
        }
        if (is_listener(&postfix, service))
            check_listener(&postfix, service);
    }
    if (delivers_by_lmtp(&postfix)) {
        check_pass(check, "mta", "Postfix delivers to serve.lmtp");
        if (!equal_nocase(setting(&postfix, "lmtp_line_length_limit"), "0"))
            check_warn(check, "mta", "set lmtp_line_length_limit = 0",
                       "Postfix breaks long lines over LMTP, and with them signatures");
        if (check->config->outbound.smtp.host == NULL)
            check_warn(check, "mta", SEE_LISTENER ", and set outbound.smtp",
                       "mail that is sent on through sendmail loses the sender's DSN request");
    } else if (!has_line) {
        mta_warn_of_no_line(check, "Postfix");
    }
    if (check->config->serve.policy != NULL && !asks_policy_socket(&postfix))
        check_warn(check, "mta", "add the line of /usr/share/doorstep/postfix/policy-main.cf",
                   "no check_policy_service in Postfix's main.cf names serve.policy");
}
