#include "lda/commands/check/checks.h"

#include <string.h>

#include "lda/directory/ldap_survey.h"
#include "lda/directory/ldif_file.h"

/* The first row whose words are in the complaint counts. */
static const char *const remedies[][2] = {
    {"password_file", "correct directory.password_file, and let this user read it"},
    {"cannot bind", "correct directory.bind_dn and the password in directory.password_file"},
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

/* A site with a schema of its own need not have Doorstep's. */
static void check_schema(struct check *check, const char *uri, const struct strings *known)
{
    const struct mapping *mappings = check->config->mappings;
    bool is_standard = strings_have_nocase(&mappings[SETTING_ADDRESS].attributes,
                                           setting_table[SETTING_ADDRESS].attribute);
    struct strings standard = {0}, chosen = {0};

    for (size_t row = 0; row < setting_count; row++)
        EACH (name, &mappings[row].attributes)
            if (!strings_have_nocase(known, arena_copy(check->arena, *name, strcspn(*name, ";"))))
                strings_add(check->arena,
                            equal_nocase(*name, setting_table[row].attribute) ? &standard : &chosen,
                            *name);
    if (chosen.count > 0)
        check_fault(check, "schema", "correct the names under [attributes]", "%s does not know %s",
                    uri, strings_join(check->arena, &chosen, ", "));
    if (standard.count > 0)
        (is_standard ? check_fault : check_warn)(
            check, "schema",
            "load the schemas misc, netscape-mail and doorstep as INSTALL says, or empty those "
            "settings under [attributes]",
            "%s does not know %s", uri, strings_join(check->arena, &standard, ", "));
    if (chosen.count + standard.count == 0)
        check_pass(check, "schema", "%s knows every attribute", uri);
}

static void check_session(struct check *check, const char *uri, struct ldap_session *session)
{
    const struct config *config = check->config;
    bool has_tls = ldap_tls_inplace(session->handle), has_recipient;
    struct strings known = {0};
    struct outcome why;

    check_pass(check, "ldap", "%s: connected %s TLS, and bound as %s", uri,
               has_tls ? "with" : "without",
               config->directory.bind_dn != NULL                   ? config->directory.bind_dn
               : bytes_have_prefix_nocase(bytes_of(uri), "ldapi:") ? "this Unix user"
                                                                   : "anonymous");
    if (config->directory.bind_dn != NULL && !has_tls &&
        !bytes_have_prefix_nocase(bytes_of(uri), "ldapi:"))
        check_warn(check, "ldap", "use ldaps://, ldapi:// or directory.starttls",
                   "%s gets the password in the clear", uri);
    if (ldap_survey_schema(session, check->arena, config, &known, &why) && known.count > 0)
        check_schema(check, uri, &known);
    else
        check_warn(check, "schema", "let this identity read the subschema entry",
                   "%s does not show its schema", uri);
    if (!ldap_survey_any(session, check->arena, config, &has_recipient, &why))
        blame_server(check, uri, &why);
    else if (has_recipient)
        check_pass(check, "ldap", "%s has recipients under %s", uri, config->directory.base);
    else
        check_fault(
            check, "ldap",
            "add one, or correct directory.base, directory.filter or the server's access rules",
            "%s shows no recipient with an address under %s, so all mail would bounce", uri,
            config->directory.base);
}

static void count_entry(void *count, const struct entry *entry)
{
    (void)entry;
    ++*(size_t *)count;
}

void check_directory(struct check *check)
{
    const struct config *config = check->config;
    struct ldap_session session;
    struct outcome why;
    size_t count = 0;

    if (!directory_is_configured(config) && config->directory.service == NULL)
        check_fault(check, "configuration",
                    "set directory.uri and directory.base, or directory.ldif",
                    "no directory is configured");
    if (config->directory.ldif != NULL &&
        ldif_file_walk(check->arena, config, count_entry, &count, &why))
        check_pass(check, "ldif", "%s has %zu recipients", config->directory.ldif, count);
    else if (config->directory.ldif != NULL)
        check_fault(check, "ldif", "correct the file, or directory.filter", "%s", why.text);
    EACH (uri, &config->directory.uris) {
        if (ldap_session_open(&session, check->arena, config, *uri,
                              deadline_in(config->directory.timeout), &why))
            check_session(check, *uri, &session);
        else
            blame_server(check, *uri, &why);
        ldap_session_close(&session);
    }
}
