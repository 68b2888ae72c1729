/* The lookup socket: answers per-message agents, which then need neither libldap nor a password. */
#include "lda/service/session.h"

#include <pwd.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include "lda/directory/wire.h"
#include "lda/system/identity.h"

/* An agent sends its request at once. */
enum { PATIENCE_MS = 5000 };

static bool is_account(const char *account, uid_t uid)
{
    struct identity identity;
    struct outcome unknown;

    return account != NULL && identity_find(account, &identity, &unknown) && identity.uid == uid;
}

static bool may_ask_for_anyone(const struct config *config, uid_t uid)
{
    if (uid == 0 || uid == geteuid() || is_account(config->mailbox.user, uid))
        return true;
    EACH (account, &config->serve.trusted_users)
        if (is_account(*account, uid))
            return true;
    return false;
}

/* By uidNumber, or by login name for an entry that has none. */
static bool is_own_entry(const struct session *session, const struct entry *entry, uid_t uid)
{
    struct strings numbers = {0}, logins = {0};
    struct outcome ignored;

    if (!entry_strings(session->arena, entry, "uidNumber", &numbers, &ignored))
        return false;
    if (numbers.count > 0)
        return strings_have_nocase(&numbers, arena_format(session->arena, "%u", uid));
    EACH (attribute, &session->config->mappings[SETTING_LOGIN].attributes)
        entry_strings(session->arena, entry, *attribute, &logins, &ignored);

    const struct passwd *account = getpwuid(uid);
    return account != NULL && strings_have_nocase(&logins, account->pw_name);
}

static bool check_permission(const struct session *session, const struct entries *entries,
                             struct outcome *why)
{
    struct ucred peer;

    if (getsockopt(session->stream.fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) !=
        0)
        return FAIL_ERRNO(why, "cannot tell who is asking");
    if (may_ask_for_anyone(session->config, peer.uid))
        return true;
    EACH (entry, entries)
        if (!is_own_entry(session, entry, peer.uid))
            return FAIL(why, STATUS_NOT_OWN_ENTRY,
                        "user %u may ask only for their own entry (see serve.trusted_users)",
                        peer.uid);
    return true;
}

/* An agent must not take an attribute that was never fetched for one that the entry lacks. */
static bool check_request(const struct config *config, const struct searches *searches,
                          const struct strings *wanted, struct outcome *why)
{
    EACH (attribute, wanted)
        if (!strings_have_nocase(&config->wanted, *attribute))
            return FAIL_SETTING(
                why, "it does not fetch %s: give it the agent's configuration, and reload it",
                *attribute);
    EACH (search, searches)
        if (config->mappings[search->setting].attributes.count == 0)
            return FAIL_SETTING(why, "it has no attribute for %s",
                                setting_table[search->setting].name);
    return true;
}

static bool find(struct session *session, struct bytes request, struct matches *matches,
                 struct outcome *why)
{
    struct searches searches = {.deadline = deadline_in(session->config->directory.timeout)};
    struct strings wanted = {0};

    return wire_read_request(session->arena, request, &searches, &wanted, why) &&
           check_request(session->config, &searches, &wanted, why) &&
           session->directory->find(session->directory, session->arena, &searches, matches, why) &&
           check_permission(session, &matches->entries, why);
}

void lookup_session(struct session *session)
{
    struct matches matches;
    struct bytes request;
    struct outcome why;

    session->stream.deadline = deadline_in(PATIENCE_MS);
    if (!wire_receive(&session->stream, WIRE_REQUEST_LIMIT, &request, &why))
        return;

    bool found = find(session, request, &matches, &why);
    if (!found)
        log_send(LOG_WARNING, arena_format(session->arena, "lookup: %s %s", why.status, why.text));
    session->stream.deadline = deadline_in(PATIENCE_MS);
    wire_send(&session->stream,
              found ? wire_answer(session->arena, &matches) : wire_failure(session->arena, &why),
              &why);
}
