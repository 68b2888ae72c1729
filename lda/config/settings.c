#include "lda/config/settings.h"

#include <string.h>
#include <sys/param.h>

#include "lda/config/file_uri.h"
#include "lda/config/mailbox_path.h"
#include "lda/config/moment.h"
#include "lda/config/quota_value.h"
#include "lda/config/senders.h"
#include "lda/config/target.h"
#include "lda/limits.h"
#include "mime/address.h"
#include "mime/base/utf8.h"

enum { LONGEST_NEWSGROUPS = 900, LONGEST_TYPE = 200 };

/* Netscape's own words, and those of a flag. A password in the message is not supported. */
static bool value_login_policy(const struct value *value, void *slot, struct outcome *why)
{
    bool is_required =
        equal_nocase(value->text, "AUTH_REQ") || equal_nocase(value->text, "SMTP_AUTH_REQUIRED");

    if (!is_required && !equal_nocase(value->text, "NO_REQUIREMENTS") &&
        !value_flag(value, &is_required, why))
        return FAIL_SETTING(why, "\"%s\" is not AUTH_REQ, NO_REQUIREMENTS, yes or no", value->text);
    *(bool *)slot |= is_required;
    return true;
}

static bool value_one_option(const struct value *value, void *slot, struct outcome *why)
{
    unsigned index;

    if (!value_keyword(value, &index, why))
        return false;
    *(unsigned *)slot |= 1U << index;
    return true;
}

static bool value_count_limit(const struct value *value, void *slot, struct outcome *why)
{
    if (strcmp(value->text, "-1") != 0)
        return value_number(value, slot, why);
    *(uint64_t *)slot = 0;
    return true;
}

static bool value_media_types(const struct value *value, void *slot, struct outcome *why)
{
    value_list(value, slot, why);
    EACH (pattern, (struct strings *)slot)
        if (strpbrk(*pattern, "/*") == NULL || bytes_have_prefix(bytes_of(*pattern), "*."))
            return FAIL_SETTING(
                why, "\"%s\" is not a media type such as application/zip or video/*", *pattern);
    return true;
}

/* RFC 5536 section 3.1.4. */
static bool value_newsgroups(const struct value *value, void *slot, struct outcome *why)
{
    struct strings names = strings_split(value->arena, value->text, ", \t");

    if (names.count == 0 || strlen(value->text) > LONGEST_NEWSGROUPS)
        return FAIL_SETTING(why, "\"%s\" is not a list of newsgroups", value->text);
    EACH (name, &names) {
        if (!is_ascii(bytes_of(*name)) || !is_dot_string(*name, "+-_"))
            return FAIL_SETTING(why, "\"%s\" is not the name of a newsgroup", *name);
        if (!strings_have_nocase(slot, *name))
            strings_add(value->arena, slot, *name);
    }
    return strlen(strings_join(value->arena, slot, ",")) <= LONGEST_NEWSGROUPS ||
           FAIL_SETTING(why, "the names have more than %d characters together", LONGEST_NEWSGROUPS);
}

static bool value_user_text(const struct value *value, void *slot, struct outcome *why)
{
    struct user_text *text = slot;

    *text = (struct user_text){.text = value->text, .from_site = value->folder != NULL};
    return !is_file_uri(value->text) || value_path(value, &text->path, why);
}

static bool value_reply_type(const struct value *value, void *slot, struct outcome *why)
{
    struct bytes type = bytes_trim((struct bytes){value->text, strcspn(value->text, ";")});
    bool is_known =
        bytes_equal_nocase(type, "text/plain") || bytes_equal_nocase(type, "text/markdown");
    bool fits_field = is_printable(bytes_of(value->text)) && strlen(value->text) <= LONGEST_TYPE;

    if (!is_known || !fits_field)
        return FAIL_SETTING(why, "\"%s\" is neither text/plain nor text/markdown", value->text);
    return value_text(value, slot, why);
}

/* RFC 5230 section 4.1: a period outside the site's range is brought into it. */
static bool value_reply_days(const struct value *value, void *slot, struct outcome *why)
{
    uint64_t *days = slot;

    if (!value_number(value, days, why))
        return false;
    *days = MAX(1, MIN(*days, LIMIT_REPLY_DAYS));
    return true;
}

/* A name may have blanks. */
static bool value_names(const struct value *value, void *slot, struct outcome *why)
{
    struct bytes rest = bytes_of(value->text), name;

    (void)why;
    while (bytes_cut(&rest, ',', &name))
        strings_add(value->arena, slot, bytes_string(value->arena, bytes_trim(name)));
    return true;
}

#define AT(member) offsetof(struct settings, member)
#define WHOLE 0
#define TARGETS (SETTING_MANY | SETTING_TARGETS)
#define RULE (SETTING_MANY | SETTING_RULE | SETTING_LATE)
#define REPLY (SETTING_COURTESY | SETTING_REPLY)

const struct setting setting_table[] = {
    [SETTING_ADDRESS] = {"address", "mailLocalAddress", value_one_of_many, AT(addresses),
                         SETTING_MANY},
    [SETTING_LOGIN] = {"login", "uid", value_one_of_many, AT(logins), SETTING_MANY},
    [SETTING_UID] = {"uid", "uidNumber", value_one_of_many, AT(uids), SETTING_OWNER},
    [SETTING_GID] = {"gid", "gidNumber", value_one_of_many, AT(gids), SETTING_OWNER},
    [SETTING_STORE] = {"store", "mailMessageStore", value_store, AT(store)},
    [SETTING_DELIVERY] = {"delivery", "mailDeliveryOption", value_one_option, AT(delivery),
                          SETTING_MANY, "mailbox, forward, autoreply"},
    [SETTING_GATEWAY] = {"gateway_address", "doorstepGatewayAddress", value_text,
                         AT(gateway_address)},
    [SETTING_HOST] = {"host", "mailHost", value_hostname, AT(host)},
    [SETTING_ROUTING_ADDRESS] = {"routing_address", "mailRoutingAddress", value_routing_address,
                                 AT(routing_address)},
    [SETTING_STATUS] = {"status", "doorstepStatus", value_keyword, AT(status), 0,
                        "active, hold, disabled", "active"},
    [SETTING_FORWARD] = {"forward", "mailForwardingAddress", value_forward, AT(forward), TARGETS},
    [SETTING_MEMBERS] = {"members", "mgrpRFC822MailMember", value_member, AT(members), TARGETS},
    [SETTING_MEMBER_OF] = {"member_of", NULL, value_one_of_many, AT(member_of), SETTING_MANY},
    [SETTING_ERRORS_TO] = {"errors_to", "mgrpErrorsTo", value_errors_to, AT(errors_to)},
    [SETTING_QUOTA] = {"quota", "mailQuota", value_quota, WHOLE, SETTING_SIZE},
    [SETTING_QUOTA_MESSAGES] = {"quota_messages", "doorstepQuotaMessages", value_count_limit,
                                AT(quota_messages)},
    [SETTING_MAX_SIZE] = {"max_size", "doorstepMaxMessageSize, mgrpMsgMaxSize", value_size,
                          AT(max_size), SETTING_SIZE},
    [SETTING_MDN] = {"mdn", "doorstepMdnPolicy", value_keyword, AT(mdn), SETTING_COURTESY,
                     "never, internal, authenticated, always", "never"},
    [SETTING_DETAIL_FOLDERS] = {"detail_folders", "doorstepDetailFolders", value_keyword,
                                AT(detail_folders), 0, "no, existing, create", "no"},
    [SETTING_BLOCKED_TYPES] = {"blocked_types", "doorstepBlockedType", value_media_types,
                               AT(blocked_types), SETTING_MANY},
    [SETTING_ALLOWED_SENDERS] = {"allowed_senders", "mgrpAllowedBroadcaster, mgrpAllowedDomain",
                                 value_sender, AT(allowed_senders), RULE},
    [SETTING_DENIED_SENDERS] = {"denied_senders", "mgrpDisallowedBroadcaster, mgrpDisallowedDomain",
                                value_sender, AT(denied_senders), RULE},
    [SETTING_MODERATORS] = {"moderators", "mgrpModerator", value_moderator, AT(moderators), RULE},
    [SETTING_REQUIRE_LOGIN] = {"require_login", "mgrpBroadcasterPolicy", value_login_policy,
                               AT(require_login), SETTING_MANY | SETTING_LATE},
    [SETTING_LANGUAGE] = {"language", NULL, value_text, AT(language), SETTING_COURTESY},
    {"refusal_text", "mgrpMsgRejectText", value_text, AT(refusal_text),
     SETTING_COURTESY | SETTING_LATE},
    {"moved_to", "doorstepMovedTo", value_text, AT(moved_to), SETTING_LATE},
    {"acl_groups", NULL, value_names, AT(acl_groups), SETTING_MANY},
    {"reply_text", "mailAutoReplyText", value_user_text, AT(reply_text), REPLY},
    {"reply_text_internal", "mailAutoReplyTextInternal", value_user_text, AT(reply_text_internal),
     REPLY | SETTING_LATE},
    {"name", NULL, value_one_of_many, AT(names), SETTING_COURTESY | SETTING_MANY},
    {"reply_subject", "doorstepReplySubject", value_text, AT(reply_subject), REPLY},
    {"reply_type", "doorstepReplyType", value_reply_type, AT(reply_type), REPLY},
    {"reply_start", "vacationStartDate", value_start, AT(reply_start), REPLY},
    {"reply_end", "vacationEndDate", value_end, AT(reply_end), REPLY},
    {"reply_days", "doorstepReplyDays", value_reply_days, AT(reply_days), REPLY, NULL, "7"},
    {"sieve", "mailSieveRuleSource", value_user_text, AT(sieve), SETTING_COURTESY},
    {"copies", "doorstepCopies", value_keyword, AT(copies), SETTING_COURTESY | SETTING_LATE,
     "each, once", "each"},
    {"external_address", NULL, value_one_of_many, AT(external_addresses), SETTING_MANY},
    {"newsgroup", "doorstepNewsgroup", value_newsgroups, AT(newsgroups), SETTING_MANY},
};

const size_t setting_count = COUNT(setting_table);

bool setting_parse(const struct setting *setting, struct value value, struct settings *settings,
                   struct outcome *why)
{
    value.keywords = setting->keywords;
    return setting->parse(&value, (char *)settings + setting->offset, why);
}

bool settings_send_on(const struct settings *settings)
{
    return settings->forward.count + settings->members.count + settings->newsgroups.count > 0 ||
           settings->gateway_address != NULL;
}

bool settings_restrict_senders(const struct settings *settings)
{
    return settings->require_login || settings->allowed_senders.count > 0 ||
           settings->denied_senders.count > 0 || settings->moderators.count > 0;
}

struct strings settings_senders(struct arena *arena, const struct settings *settings)
{
    struct strings all = {0};

    strings_add_all(arena, &all, &settings->allowed_senders);
    strings_add_all(arena, &all, &settings->denied_senders);
    strings_add_all(arena, &all, &settings->moderators);
    return all;
}

struct strings settings_targets(struct arena *arena, const struct settings *settings)
{
    struct strings targets = {0};

    if (settings->routing_address != NULL)
        strings_add(arena, &targets, settings->routing_address);
    strings_add_all(arena, &targets, &settings->forward);
    strings_add_all(arena, &targets, &settings->members);
    return targets;
}
