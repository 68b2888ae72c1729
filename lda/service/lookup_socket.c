/* The lookup socket: answers per-message agents, which then need neither libldap nor a password. */
#include "lda/service/session.h"

#include <pwd.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include "lda/config/mapped_values.h"
#include "lda/config/target.h"
#include "lda/delivery/mdn_service.h"
#include "lda/directory/wire.h"
#include "lda/graph/batch.h"
#include "lda/graph/node.h"
#include "lda/system/identity.h"

/* An agent sends its request at once. */
enum { PATIENCE_MS = 5000 };

#define GIVE_CONFIGURATION "give it the agent's configuration, and reload it"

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

/* By the setting uid, or by login name for an entry that has none. */
static bool is_own_entry(const struct session *session, const struct entry *entry, uid_t uid)
{
    struct strings logins =
        setting_values(session->arena, &session->config->mappings[SETTING_LOGIN], entry);
    const struct mapping *owner = &session->config->mappings[SETTING_UID];
    struct strings numbers = setting_values(session->arena, owner, entry);

    if (numbers.count == 0 && owner->fallback.value != NULL)
        strings_add(session->arena, &numbers, owner->fallback.value);
    if (numbers.count > 0)
        return strings_have_nocase(&numbers, arena_format(session->arena, "%u", uid));

    const struct passwd *account = getpwuid(uid);
    return account != NULL && strings_have_nocase(&logins, account->pw_name);
}

/* It is nobody's, and a user's agent has to get past it to the user's own entry. */
static bool is_alias_domain(const struct session *session, const struct entry *entry)
{
    struct recipient recipient;

    if (!recipient_peek(&recipient, session->arena, session->config, entry) || recipient.is_person)
        return false;
    EACH (address, &recipient.settings.addresses)
        if (**address != '@')
            return false;

    const char *target = graph_node_of(session->arena, session->config, &recipient).sole_target;
    return target != NULL && target[0] == '@';
}

static bool refuse_url(uid_t uid, struct outcome *why)
{
    return FAIL(why, "4.7.0",
                "an ldap:/// URL is not followed for user %u (see serve.trusted_users)", uid);
}

/* *has_targets is set if there is something to expand. */
static bool check_own_entry(const struct session *session, const struct entry *entry, uid_t uid,
                            bool *has_targets, struct outcome *why)
{
    struct recipient recipient;

    if (!is_own_entry(session, entry, uid) && !is_alias_domain(session, entry))
        return FAIL(why, "4.7.1",
                    "user %u may ask only for their own entry (see serve.trusted_users)", uid);
    if (!recipient_peek(&recipient, session->arena, session->config, entry))
        return true;

    struct strings next = graph_node_of(session->arena, session->config, &recipient).next;
    struct strings senders = settings_senders(session->arena, &recipient.settings);
    *has_targets |= next.count > 0 || uses_member_of(session->config);
    strings_add_all(session->arena, &next, &senders);
    EACH (target, &next)
        if (target_kind(*target) == TARGET_URL)
            return refuse_url(uid, why);
    return true;
}

/* The cache's own copy keeps the notes, which name other entries. */
static void hide_notes(struct arena *arena, struct entry *entry)
{
    struct expansion *expansion = arena_alloc(arena, sizeof *expansion);

    *expansion = *entry->expansion;
    expansion->notes = (struct strings){0};
    if (entry->expansion->notes.count > 0)
        strings_add(arena, &expansion->notes, "an entry that takes no mail is passed over");
    entry->expansion = expansion;
}

/* Nothing is followed for an ordinary user before the entry is known to be theirs. */
static bool find_own(struct session *session, struct searches *searches, uid_t uid,
                     struct matches *matches, struct outcome *why)
{
    struct directory *directory = session->directory;
    enum follow wanted = searches->follow;
    bool has_targets = false;

    searches->follow = FOLLOW_NOTHING;
    if (!directory->find(directory, session->arena, searches, matches, why))
        return false;
    EACH (entry, &matches->entries)
        if (!check_own_entry(session, entry, uid, &has_targets, why))
            return false;
    if (wanted != FOLLOW_SENDER && (wanted != FOLLOW_MEMBERS || !has_targets))
        return true;
    searches->follow = wanted;
    if (!directory->find(directory, session->arena, searches, matches, why))
        return false;
    EACH (entry, &matches->entries) {
        if (!check_own_entry(session, entry, uid, &has_targets, why))
            return false;
        if (entry->expansion != NULL && entry->expansion->used_url)
            return refuse_url(uid, why);
        if (entry->expansion != NULL)
            hide_notes(session->arena, entry);
    }
    return true;
}

/* An agent must not take an attribute that was never fetched for one that the entry lacks. */
static bool check_same_configuration(const struct config *config,
                                     const struct wire_request *request, struct outcome *why)
{
    const char *query = config->directory.query != NULL ? config->directory.query : "";

    if (request->version > 1 && request->query == NULL)
        return request->fingerprint == wire_fingerprint(config) ||
               FAIL(why, "4.5.4", "its configuration is not the agent's");
    if (request->query != NULL && !equal_nocase(request->query, query))
        return FAIL_SETTING(why, "it has another directory.query: " GIVE_CONFIGURATION);
    EACH (attribute, &request->wanted)
        if (!strings_have_nocase(&config->wanted, *attribute))
            return FAIL_SETTING(why, "it does not fetch %s: " GIVE_CONFIGURATION, *attribute);
    return true;
}

static bool check_searchable(const struct config *config, const struct searches *searches,
                             struct outcome *why)
{
    EACH (search, searches)
        if (search->setting != SETTING_ADDRESS &&
            config->mappings[search->setting].attributes.count == 0)
            return FAIL_SETTING(why, "it has no attribute for %s",
                                setting_table[search->setting].name);
    return true;
}

/* The answer has to be there before the agent gives up. Those of 0.2 may wait half of the time. */
static struct deadline deadline_for(const struct config *config, const struct wire_request *request)
{
    uint64_t timeout = (uint64_t)config->directory.timeout;
    uint64_t patience = request->version > 1 ? MIN(request->patience, timeout) : timeout / 2;

    return deadline_in((int64_t)(patience - patience / 10));
}

static bool find(struct session *session, struct wire_request *request, struct matches *matches,
                 struct outcome *why)
{
    struct directory *directory = session->directory;
    struct searches *searches = &request->searches;
    struct ucred peer;
    socklen_t size = sizeof peer;

    if (getsockopt(session->stream.fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0)
        return FAIL_ERRNO(why, "cannot tell who is asking");

    searches->deadline = deadline_for(session->config, request);
    if (!check_same_configuration(session->config, request, why) ||
        !check_searchable(session->config, searches, why))
        return false;
    if (!may_ask_for_anyone(session->config, peer.uid))
        return find_own(session, searches, peer.uid, matches, why);
    return directory->find(directory, session->arena, searches, matches, why);
}

static struct bytes answer(struct session *session, struct bytes frame)
{
    struct wire_request request;
    struct matches matches;
    struct outcome why;

    if (mdn_service_is_request(frame))
        return mdn_service_answer(session->arena, session->stream.fd, frame);
    if (wire_read_request(session->arena, frame, &request, &why) &&
        find(session, &request, &matches, &why))
        return wire_answer(session->arena, request.version, &matches);
    if (why.cause != CAUSE_OTHER_CONFIGURATION)
        log_send(LOG_WARNING, arena_format(session->arena, "lookup: %s %s", why.status, why.text));
    return wire_failure(session->arena, &why);
}

void lookup_session(struct session *session)
{
    struct bytes frame;
    struct outcome why;

    session->stream.deadline = deadline_in(PATIENCE_MS);
    if (!wire_receive(&session->stream, WIRE_REQUEST_LIMIT, &frame, &why))
        return;
    frame = answer(session, frame);
    session->stream.deadline = deadline_in(PATIENCE_MS);
    wire_send(&session->stream, frame, &why);
}
