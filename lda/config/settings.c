#include "lda/config/settings.h"

/* Mail for an entry that asks for more than this version can do must wait, not be misdelivered. */
static bool value_unsupported(const struct value *value, void *slot, struct outcome *why)
{
    (void)value, (void)slot;
    return FAIL(why, "4.3.3", "this version of Doorstep does not support the setting");
}

#define AT(member) offsetof(struct settings, member)

const struct setting setting_table[] = {
    [SETTING_ADDRESS] = {"address", "mailLocalAddress", value_one_of_many, AT(addresses),
                         SETTING_MANY},
    [SETTING_LOGIN] = {"login", "uid", value_one_of_many, AT(logins), SETTING_MANY},
    [SETTING_STORE] = {"store", "mailMessageStore", value_path, AT(store)},
    {"host", "mailHost", value_hostname, AT(host)},
    {"routing_address", "mailRoutingAddress", value_unsupported},
    {"status", "doorstepStatus", value_keyword, AT(status), 0, "active, hold, disabled"},
    {"forward", "mailForwardingAddress", value_unsupported},
    {"members", "mgrpRFC822MailMember", value_unsupported},
    {"max_size", "doorstepMaxMessageSize", value_size, AT(max_size)},
    {"mdn", "doorstepMdnPolicy", value_keyword, AT(mdn), SETTING_COURTESY,
     "never, internal, authenticated, always"},
    {"sieve", "mailSieveRuleSource", value_unsupported},
    {"newsgroup", "doorstepNewsgroup", value_unsupported},
    {"gateway_address", "doorstepGatewayAddress", value_unsupported},
};

const size_t setting_count = COUNT(setting_table);

bool setting_parse(const struct setting *setting, struct value value, struct settings *settings,
                   struct outcome *why)
{
    value.keywords = setting->keywords;
    return setting->parse(&value, (char *)settings + setting->offset, why);
}
