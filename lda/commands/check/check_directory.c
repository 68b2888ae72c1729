#include "lda/commands/check/checks.h"

#include <string.h>

#include "lda/directory/ldap_bind.h"
#include "lda/directory/ldap_schema_names.h"
#include "lda/directory/ldap_source.h"
#include "lda/directory/ldif_source.h"

#define USE_TLS "use ldaps:// or directory.starttls; the server wants an encrypted connection"
#define LEAVE_TLS "use ldap:// without directory.starttls; Kerberos encrypts by itself"
#define NAME_IDENTITY                                                                           \
    "set directory.bind_dn and directory.password_file, or directory.keytab; the server shows " \
    "nothing to anonymous users"
#define REVIVE "enable or unlock the account that Doorstep binds as"
#define RENEW "give the account that Doorstep binds as a new password that does not expire"

/* The first row whose words are in the complaint counts. "data" is Active Directory's reason. */
static const char *const remedies[][2] = {
    {"password_file", "correct directory.password_file, and let this user read it"},
    {"directory.keytab", "correct directory.keytab, and let this user read it"},
    {"cert_file",
     "correct directory.cert_file and directory.key_file, and let this user read them"},
    {"not allowed if TLS", LEAVE_TLS},
    {"Sign or Seal", LEAVE_TLS},
    {"Strong(er) authentication", USE_TLS},
    {"Confidentiality required", USE_TLS},
    {"Minimum SSF", USE_TLS},
    {"without authentication", NAME_IDENTITY},
    {"successful bind must be", NAME_IDENTITY},
    {"Anonymous access", NAME_IDENTITY},
    {"data 533", REVIVE},
    {"data 701", REVIVE},
    {"data 775", REVIVE},
    {"Account inactivated", REVIVE},
    {"password retry limit", REVIVE},
    {"been revoked", REVIVE},
    {"data 532", RENEW},
    {"data 773", RENEW},
    {"password expired", RENEW},
    {"No worthy mechs", "install libsasl2-modules-gssapi-mit"},
    {"Server not found in Kerberos",
     "write the server's full name in directory.uri, as its principal ldap/NAME has it"},
    {"KDC for", "name a running KDC under [realms] in /etc/krb5.conf; the DNS is not asked"},
    {"Clock skew", "set this host's clock"},
    {"bind by Kerberos", "correct directory.keytab, or export it again, and name a running KDC "
                         "under [realms] in /etc/krb5.conf"},
    {"bind by the certificate", "use TLS, and have the server trust directory.cert_file and map "
                                "its subject to an entry"},
    {"bind as this Unix user", "have the server map this user to an entry, or for Samba's "
                               "privileged socket set directory.bind = no"},
    {"cannot bind", "correct directory.bind_dn and the password in directory.password_file"},
    {"Administrative limit", "index the attributes of the search, or in 389-ds give this identity "
                             "nsLookThroughLimit: -1"},
    {"cannot search base :", "set directory.base, or ask a global catalog, on port 3268 or 3269"},
    {"STARTTLS was refused", "give the server a certificate, or turn directory.starttls off"},
    {"TLS", "put the CA of the server's certificate in directory.ca_file, and use a name that the "
            "certificate has"},
    {"ca_file", "correct directory.ca_file, and let this user read it"},
    {"cannot search", "correct directory.base, and let this identity read it"},
    {"", "start the server, or correct directory.uri"},
};

static void blame_server(struct check *check, const char *uri, const struct outcome *why)
{
    size_t row = 0;

    while (strstr(why->text, remedies[row][0]) == NULL)
        row++;
    check_fault(check, "ldap", remedies[row][1], "%s: %s", uri, why->text);
}

/* The attributes that a server does not know, by who named them. */
struct unknown {
    struct strings by_default, by_profile, by_site, late;
};

static struct unknown find_unknown(struct check *check, const struct equations *known)
{
    struct unknown unknown = {0};

    for (size_t row = 0; row < setting_count; row++) {
        const struct mapping *mapping = &check->config->mappings[row];
        const char *usual = setting_table[row].attributes;
        struct strings defaults = strings_split(check->arena, usual != NULL ? usual : "", ", ");

        EACH (name, &mapping->attributes) {
            bool is_default = strings_have_nocase(&defaults, *name);
            struct strings *list = &unknown.by_site;

            if (is_default && (setting_table[row].traits & SETTING_OWNER))
                continue;
            if (mapping->is_from_profile)
                list = &unknown.by_profile;
            else if (is_default && (setting_table[row].traits & SETTING_LATE ||
                                    !equal_nocase(*name, defaults.items[0])))
                list = &unknown.late;
            else if (is_default)
                list = &unknown.by_default;
            if (schema_first_name(known, *name) == NULL && !strings_have_nocase(list, *name))
                strings_add(check->arena, list, *name);
        }
    }
    return unknown;
}

/* A site with a schema of its own need not have Doorstep's. */
static void blame_defaults(struct check *check, const char *uri, const struct strings *names)
{
    const char *listed = strings_join(check->arena, names, ", ");

    if (strings_have_nocase(&check->config->mappings[SETTING_ADDRESS].attributes,
                            setting_table[SETTING_ADDRESS].attributes))
        check_fault(check, "schema",
                    "load the schemas misc, netscape-mail and doorstep as INSTALL says, or empty "
                    "those settings under [attributes]",
                    "%s does not know %s", uri, listed);
    else
        check_warn(check, "schema",
                   "set directory.default_attributes = no, or load the schemas as INSTALL says",
                   "%s does not know %s", uri, listed);
}

static void check_attributes(struct check *check, const char *uri, const struct equations *known)
{
    struct unknown unknown = find_unknown(check, known);
    size_t faults = 0;

    /* Where two names of one attribute are both in use, a delivery would see only the first. */
    EACH (name, &check->config->wanted) {
        const char *first = schema_first_name(known, *name);

        if (first == NULL || bytes_equal_nocase((struct bytes){*name, strcspn(*name, ";")}, first))
            continue;
        check_fault(check, "schema",
                    arena_format(check->arena, "write %s in the configuration", first),
                    "%s answers with the name %s when it is asked for %s", uri, first, *name);
        faults++;
    }
    if (unknown.by_site.count > 0)
        check_fault(check, "schema", "correct the names under [attributes]", "%s does not know %s",
                    uri, strings_join(check->arena, &unknown.by_site, ", "));
    if (unknown.by_default.count > 0)
        blame_defaults(check, uri, &unknown.by_default);
    if (unknown.late.count > 0)
        check_pass(check, "schema", "%s does without %s; load the schemas again to use them", uri,
                   strings_join(check->arena, &unknown.late, ", "));
    /* A profile serves every release and add-on of its product. */
    if (unknown.by_profile.count > 0)
        check_pass(check, "schema", "%s does without the profile's %s", uri,
                   strings_join(check->arena, &unknown.by_profile, ", "));
    else if (faults + unknown.by_site.count + unknown.by_default.count + unknown.late.count == 0)
        check_pass(check, "schema", "%s knows every attribute", uri);
}

static void check_schema(struct check *check, const char *uri, const struct ldap_session *session)
{
    struct equations known = {0};
    struct outcome why;

    deadline_guard(deadline_in(check->config->directory.timeout), session->fd);

    bool was_read = schema_read_names(session, check->arena, &known, &why);
    deadline_release();
    if (was_read && known.count > 0)
        check_attributes(check, uri, &known);
    else
        check_warn(check, "schema", "let this identity read the subschema entry",
                   "%s does not show its schema", uri);
}

static void count_entry(void *count, const struct entry *entry)
{
    (void)entry;
    ++*(size_t *)count;
}

static bool count_recipients(struct check *check, struct source *source, enum extent extent,
                             size_t *count, struct outcome *why)
{
    struct source_search all = {source_base(source), SCOPE_SUBTREE,
                                search_filter_for_all(check->arena, check->config), extent};

    *count = 0;
    return source->search(source, &all, (struct visitor){count_entry, count}, why);
}

static void check_server(struct check *check, const char *uri)
{
    struct deadline deadline = deadline_in(check->config->directory.timeout);
    struct ldap_source server;
    struct outcome why;

    if (!ldap_source_open(&server, check->config, uri, deadline, &why)) {
        blame_server(check, uri, &why);
        return;
    }
    server.renews_deadline = true;

    const char *const identities[] = {[BIND_NONE] = "anonymous",
                                      [BIND_PASSWORD] = check->config->directory.bind_dn,
                                      [BIND_KERBEROS] = "the keytab's principal",
                                      [BIND_CERTIFICATE] = "the certificate's subject",
                                      [BIND_UNIX_USER] = "this Unix user"};
    enum bind_method method = bind_method_for(check->config, uri);
    bool is_local = bytes_have_prefix_nocase(bytes_of(uri), "ldapi:");
    bool has_tls = ldap_tls_inplace(server.session.handle);

    check_pass(check, "ldap", "%s: connected %s TLS, and bound as %s", uri,
               has_tls ? "with" : "without", identities[method]);
    if (method == BIND_PASSWORD && !has_tls && !is_local)
        check_warn(check, "ldap", "use ldaps://, ldapi:// or directory.starttls",
                   "%s gets the password in the clear", uri);
    check_schema(check, uri, &server.session);

    const char *base = check->config->directory.base;
    size_t count;
    if (!count_recipients(check, &server.interface, EXTENT_SAMPLE, &count, &why))
        blame_server(check, uri, &why);
    else if (count > 0)
        check_pass(check, "ldap", "%s has recipients under %s", uri, base);
    else
        check_fault(
            check, "ldap",
            "add one, or correct directory.base, directory.filter or the server's access rules; "
            "389-ds shows a new identity nothing until an aci allows it",
            "%s shows no recipient with an address under %s, so all mail would bounce", uri, base);
    ldap_source_close(&server);
}

void check_directory(struct check *check)
{
    const struct config *config = check->config;

    if (!directory_is_configured(config) && config->directory.service == NULL)
        check_fault(check, "configuration",
                    "set directory.uri and directory.base, or directory.ldif",
                    "no directory is configured");
    if (config->directory.ldif != NULL) {
        struct source *file;
        struct outcome why;
        size_t count;

        if (ldif_source_open(check->arena, config, &file, &why) &&
            count_recipients(check, file, EXTENT_ALL, &count, &why))
            check_pass(check, "ldif", "%s has %zu recipients", config->directory.ldif, count);
        else
            check_fault(check, "ldif", "correct the file, or directory.filter", "%s", why.text);
    }
    EACH (uri, &config->directory.uris)
        check_server(check, *uri);
}
