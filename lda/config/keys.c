#include "lda/config/keys.h"

#include <string.h>

#include "lda/config/config.h"
#include "lda/config/folder_values.h"
#include "lda/config/mailbox_path.h"
#include "lda/config/query.h"
#include "lda/limits.h"
#include "lda/system/log_output.h"

static bool value_delimiter(const struct value *value, void *slot, struct outcome *why)
{
    if (value->text[strspn(value->text, "!#$%&'*+-./=?^_`{|}~")] != '\0')
        return FAIL_SETTING(why, "\"%s\" is not punctuation that an address can hold", value->text);
    return value_text(value, slot, why);
}

static bool value_timeout(const struct value *value, void *slot, struct outcome *why)
{
    if (!value_duration(value, slot, why))
        return false;
    return *(int64_t *)slot > 0 || FAIL_SETTING(why, "the time must be more than 0");
}

static bool value_paths(const struct value *value, void *slot, struct outcome *why)
{
    struct strings items = strings_split(value->arena, value->text, ", \t");
    struct value one = *value;

    EACH (item, &items) {
        one.text = *item;
        if (!value_path(&one, PUSH(value->arena, (struct strings *)slot), why))
            return false;
    }
    return true;
}

static bool value_endpoint(const struct value *value, void *slot, struct outcome *why)
{
    const char *colon = strrchr(value->text, ':');
    struct value port = *value;

    if (colon == NULL || strchr(value->text, '/') != NULL)
        return value_path(value, slot, why);
    port.text = colon + 1;
    return value_port(&port, &(uint64_t){0}, why) && value_text(value, slot, why);
}

static bool value_processes(const struct value *value, void *slot, struct outcome *why)
{
    uint64_t *number = slot;

    if (!value_number(value, number, why))
        return false;
    if (*number < 1 || *number > 1000)
        return FAIL_SETTING(why, "the number is from 1 to 1000");
    return true;
}

static bool value_message_size(const struct value *value, void *slot, struct outcome *why)
{
    uint64_t *size = slot;

    if (!value_size(value, size, why))
        return false;
    if (*size == 0 || *size > LIMIT_MESSAGE_SIZE)
        *size = LIMIT_MESSAGE_SIZE;
    return true;
}

static bool value_log(const struct value *value, void *slot, struct outcome *why)
{
    if (equal_nocase(value->text, LOG_TO_SYSLOG) || equal_nocase(value->text, LOG_TO_STDERR)) {
        *(const char **)slot = lower_case(value->arena, value->text);
        return true;
    }
    return value_path(value, slot, why);
}

static bool value_networks(const struct value *value, void *slot, struct outcome *why)
{
    return networks_parse(value->arena, value->text, slot, why);
}

#define AT(member) offsetof(struct config, member)

const struct key key_table[] = {
    {"site.hostname", value_hostname, AT(site.hostname)},
    {"site.local_hosts", value_list, AT(site.local_hosts)},
    {"site.domains", value_list, AT(site.domains)},
    {"site.postmaster", value_address, AT(site.postmaster)},
    {"site.delimiter", value_delimiter, AT(site.delimiter), "+"},
    {"site.unknown_recipient", value_keyword, AT(site.unknown_recipient), NULL,
     "reject, defer, home"},
    {"site.trusted_authserv_ids", value_list, AT(site.trusted_authserv_ids)},
    {"site.state", value_path, AT(site.state)},
    {"site.unrouted", value_keyword, AT(site.unrouted), NULL, "local, defer, reject"},
    {"site.time_limit", value_timeout, AT(site.time_limit), "10m"},
    {"site.text_folders", value_paths, AT(site.text_folders)},
    {"site.log", value_log, AT(site.log), "syslog"},
    {"site.profile", value_text, AT(site.profile)},
    {"site.alias_domains", value_alias_domains, AT(site.alias_domains)},
    {"directory.ldif", value_path, AT(directory.ldif)},
    {"directory.uri", value_list, AT(directory.uris)},
    {"directory.base", value_text, AT(directory.base)},
    {"directory.filter", value_ldap_filter, AT(directory.filter),
     "(objectClass=inetLocalMailRecipient)"},
    {"directory.bind_dn", value_text, AT(directory.bind_dn)},
    {"directory.password_file", value_path, AT(directory.password_file)},
    {"directory.keytab", value_path, AT(directory.keytab)},
    {"directory.cert_file", value_path, AT(directory.cert_file)},
    {"directory.key_file", value_path, AT(directory.key_file)},
    {"directory.bind", value_flag, AT(directory.bind), "yes"},
    {"directory.starttls", value_flag, AT(directory.starttls)},
    {"directory.ca_file", value_path, AT(directory.ca_file)},
    {"directory.timeout", value_timeout, AT(directory.timeout), "10s"},
    {"directory.service", value_path, AT(directory.service)},
    {"directory.query", value_query, AT(directory.query)},
    {"directory.default_domain", value_hostname, AT(directory.default_domain)},
    {"directory.shared_address", value_keyword, AT(directory.shared_address), NULL,
     "conflict, all"},
    {"directory.default_attributes", value_flag, AT(directory.default_attributes), "yes"},
    {"directory.primary_groups", value_flag, AT(directory.primary_groups)},
    {"directory.netscape_text", value_flag, AT(directory.netscape_text)},
    {"directory.group_classes", value_list, AT(directory.group_classes),
     "groupOfNames groupOfUniqueNames groupOfURLs posixGroup group nisMailAlias"},
    {"mailbox.path", value_template, AT(mailbox.path), "{homeDirectory}/Maildir"},
    {"mailbox.user", value_text, AT(mailbox.user)},
    {"mailbox.home", value_template, AT(mailbox.home), "{homeDirectory}"},
    {"mailbox.full", value_keyword, AT(mailbox.full), NULL, "reject, defer"},
    {"mailbox.quarantine", value_folder, AT(mailbox.quarantine)},
    {"mailbox.inspect_limit", value_size, AT(mailbox.inspect_limit), "150M"},
    {"mailbox.hard_links", value_flag, AT(mailbox.hard_links)},
    {"mailbox.control", value_template, AT(mailbox.control)},
    {"mailbox.inbox", value_inner_directory, AT(mailbox.inbox)},
    {"folders.layout", value_keyword, AT(folders.naming.layout), NULL, "maildir++, fs"},
    {"folders.encoding", value_keyword, AT(folders.naming.encoding), NULL, "mutf-7, utf-8"},
    {"folders.separator", value_punctuation, AT(folders.naming.separator)},
    {"folders.prefix", value_prefix, AT(folders.naming.prefix)},
    {"folders.escape", value_punctuation, AT(folders.naming.escape)},
    {"folders.normalize", value_flag, AT(folders.normalizes)},
    {"folders.aliases", value_flag, AT(folders.follows_aliases)},
    {"folders.create", value_folders, AT(folders.create), "yes"},
    {"folders.subscribe", value_folders, AT(folders.subscribe), "yes"},
    {"folders.acl", value_acl, AT(folders.acl)},
    {"folders.shared", value_shared_space, AT(folders.publics)},
    {"folders.public", value_public_spaces, AT(folders.publics)},
    {"quota.kind", value_keyword, AT(quota.kind), NULL, "maildir, count"},
    {"quota.ignore", value_folders, AT(quota.ignore), "Trash"},
    {"quota.extra", value_folder_allowances, AT(quota.extra)},
    {"quota.grace", value_allowance, AT(quota.grace)},
    {"quota.warning", value_percentages, AT(quota.warning), "90%"},
    {"outbound.sendmail", value_path, AT(outbound.sendmail), "/usr/sbin/sendmail"},
    {"outbound.smtp", value_server, AT(outbound.smtp)},
    {"outbound.timeout", value_timeout, AT(outbound.timeout), "60s"},
    {"outbound.hop_limit", value_number, AT(outbound.hop_limit), "40"},
    {"outbound.forward_sender", value_keyword, AT(outbound.forward_sender), NULL,
     "original, recipient, srs"},
    {"outbound.srs_domain", value_hostname, AT(outbound.srs_domain)},
    {"outbound.srs_secret_file", value_path, AT(outbound.srs_secret_file)},
    {"outbound.reply_sender", value_keyword, AT(outbound.reply_sender), NULL, "null, user"},
    {"relay.port", value_port, AT(relay.port), "25"},
    {"relay.mx", value_flag, AT(relay.mx), "yes"},
    {"relay.nameserver", value_text, AT(relay.nameserver)},
    {"relay.starttls", value_keyword, AT(relay.starttls), NULL, "may, verify, no"},
    {"relay.ca_file", value_path, AT(relay.ca_file)},
    {"relay.timeout", value_timeout, AT(relay.timeout), "120s"},
    {"news.server", value_host_port, AT(news.server)},
    {"news.tls", value_keyword, AT(news.tls), NULL, "yes, immediate, no"},
    {"news.ca_file", value_path, AT(news.ca_file)},
    {"news.user", value_text, AT(news.user)},
    {"news.password_file", value_path, AT(news.password_file)},
    {"news.timeout", value_timeout, AT(news.timeout), "60s"},

    {"gateway.domain", value_hostname, AT(gateway.domain)},
    {"gateway.net", value_list, AT(gateway.nets)},
    {"gateway.node", value_list, AT(gateway.nodes)},
    {"gateway.x400", value_text, AT(gateway.x400)},
    {"gateway.known_domains", value_text, AT(gateway.known_domains)},
    {"gateway.protocol", value_text, AT(gateway.protocol), "In"},

    {"report.failures", value_keyword, AT(report.failures), NULL, "dsn, exit"},
    {"report.spam", value_keyword, AT(report.spam), NULL, "bounce, drop"},
    {"report.templates", value_path, AT(report.templates)},
    {"report.alias_replies", value_flag, AT(report.alias_replies), "yes"},
    {"report.notices", value_keywords, AT(report.notices), NULL, "none, full, script"},
    {"report.return_limit", value_size, AT(report.return_limit), "1M"},
    {"report.hourly_limit", value_number, AT(report.hourly_limit), "30"},
    {"sieve.path", value_template, AT(sieve.path)},
    {"sieve.personal", value_template, AT(sieve.personal), "~/sieve"},
    {"sieve.global", value_path, AT(sieve.global)},
    {"sieve.before", value_script_places, AT(sieve.before)},
    {"sieve.after", value_script_places, AT(sieve.after)},
    {"sieve.before_forwarding", value_flag, AT(sieve.before_forwarding)},
    {"sieve.prefix", value_text, AT(sieve.prefix)},
    {"sieve.envelope_to", value_text, AT(sieve.envelope_to)},
    {"sieve.redirects", value_number, AT(sieve.redirects), "4"},
    {"sieve.timeout", value_timeout, AT(sieve.timeout), "10s"},
    {"sieve.regex", value_keyword, AT(sieve.regex), NULL, "posix, pcre2"},
    {"sieve.default", value_path, AT(sieve.fallback)},
    {"sieve.programs", value_paths, AT(sieve.programs)},
    {"sieve.site_programs", value_paths, AT(sieve.site_programs)},
    {"sieve.programs_for", value_keyword, AT(sieve.programs_for), NULL, "all, site"},
    {"sieve.program_timeout", value_timeout, AT(sieve.program_timeout), "10s"},
    {"sieve.program_line_end", value_keyword, AT(sieve.program_line_end), NULL, "crlf, lf"},
    {"sieve.protected_fields", value_list, AT(sieve.protected_fields)},
    {"sieve.disabled_extensions", value_list, AT(sieve.disabled_extensions)},
    {"sieve.notifications", value_number, AT(sieve.notifications), "8"},
    {"sieve.special_use", value_special_uses, AT(sieve.special_use)},
    {"sieve.environment", value_pairs, AT(sieve.environment)},
    {"spamtest.status_header", value_field_pattern, AT(spamtest.status)},
    {"spamtest.status_type", value_keyword, AT(spamtest.type), NULL, "score, strlen, text"},
    {"spamtest.max_value", value_score, AT(spamtest.max_value)},
    {"spamtest.max_header", value_field_pattern, AT(spamtest.max)},
    {"spamtest.text_values", value_verdicts, AT(spamtest.texts)},
    {"virustest.status_header", value_field_pattern, AT(virustest.status)},
    {"virustest.status_type", value_keyword, AT(virustest.type), NULL, "score, strlen, text"},
    {"virustest.max_value", value_score, AT(virustest.max_value)},
    {"virustest.max_header", value_field_pattern, AT(virustest.max)},
    {"virustest.text_values", value_verdicts, AT(virustest.texts)},
    {"serve.lookup", value_path, AT(serve.lookup)},
    {"serve.lmtp", value_endpoint, AT(serve.lmtp)},
    {"serve.policy", value_endpoint, AT(serve.policy)},
    {"serve.metrics", value_endpoint, AT(serve.metrics)},
    {"serve.networks", value_networks, AT(serve.networks)},
    {"serve.access", value_keyword, AT(serve.access), NULL, "all, group, owner"},
    {"serve.trusted_users", value_list, AT(serve.trusted_users)},
    {"serve.workers", value_processes, AT(serve.workers), "4"},
    {"serve.connections", value_processes, AT(serve.connections), "100"},
    {"serve.max_size", value_message_size, AT(serve.max_size), "1G"},
    {"serve.timeout", value_timeout, AT(serve.timeout), "5m"},
    {"serve.time_limit", value_timeout, AT(serve.time_limit), "3m"},
    {"serve.user", value_text, AT(serve.user)},
    {"serve.cache", value_duration, AT(serve.cache)},
};

const size_t key_count = COUNT(key_table);
