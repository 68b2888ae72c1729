#include "lda/commands/import/import_directory.h"

#include "lda/commands/import/dovecot_files.h"
#include "lda/commands/import/user_fields.h"

static const char *value_of(const struct import *import, const struct section *ldap,
                            const char *in_2_3, const char *in_2_4)
{
    return section_value(ldap, import_spelling(import, in_2_3, in_2_4), "");
}

static void import_bind(struct import *import, const struct section *ldap, const char *file)
{
    const char *dn = value_of(import, ldap, "dn", "ldap_auth_dn");
    const char *password = value_of(import, ldap, "dnpass", "ldap_auth_dn_password");
    const char *mechanism = value_of(import, ldap, "sasl_mech", "ldap_auth_sasl_mechanisms");
    bool uses_sasl = mechanism[0] != '\0';

    if (import->doveconf.is_2_3)
        uses_sasl = dovecot_is_yes(section_value(ldap, "sasl_bind", "no"));
    if (uses_sasl && !equal_nocase(mechanism, "EXTERNAL"))
        draft_lose(&import->draft, HARM_AS_PRINTED,
                   import_spelling(import, "sasl_bind", "ldap_auth_sasl_mechanisms"),
                   "Doorstep binds with a password, or as its Unix user over ldapi://. If it may "
                   "not see the users, their mail bounces.");
    if (uses_sasl || dn[0] == '\0' || password[0] == '\0')
        return;
    draft_set(&import->draft, "directory.bind_dn", dn, "The identity that Dovecot searches with.");

    const char *setting = import_spelling(import, "dnpass", "ldap_auth_dn_password");
    const char *path = password + 1;

    if (import->doveconf.is_2_3 || password[0] != '<')
        path = dovecot_file_with_password(import->arena, file, password);
    if (path == NULL || bytes_have_prefix(bytes_of(password), "$ENV:")) {
        path = "/etc/doorstep/ldap.password";
        draft_lose(&import->draft, HARM_AS_PRINTED, setting,
                   "No file of Dovecot's has this password as its last one. Put it in %s, or all "
                   "mail is deferred.",
                   path);
    }
    import->password_file = path;
    draft_set(&import->draft, "directory.password_file", path,
              "The password is read from this file, and is not copied.");
}

static void import_tls(struct import *import, const struct section *ldap, bool has_ldaps)
{
    const char *check =
        import_spelling(import, "tls_require_cert", "ssl_client_require_valid_cert");
    const char *strictness = section_value(ldap, check, "yes");
    const char *ca_file = value_of(import, ldap, "tls_ca_cert_file", "ssl_client_ca_file");
    bool starts_tls = dovecot_is_yes(value_of(import, ldap, "tls", "ldap_starttls"));
    struct strings lax = strings_split(import->arena, "no never allow", " ");

    if (!starts_tls && !has_ldaps)
        return;

    const char *own = import_spelling(import, "tls_cert_file", "ssl_client_cert_file");
    const char *trusted = import_spelling(import, "tls_ca_cert_dir", "ssl_client_ca_dir");
    const char *folder = section_value(ldap, trusted, "");

    if (section_value(ldap, own, "")[0] != '\0')
        draft_lose(
            &import->draft, HARM_DIFFERENCE, own,
            "Doorstep shows LDAP no certificate. If the server wants one, mail is deferred.");
    if (folder[0] != '\0' && !bytes_have_prefix(bytes_of(folder), "/etc/ssl/certs"))
        draft_lose(&import->draft, HARM_DIFFERENCE, trusted,
                   "Doorstep trusts the system's bundle, or directory.ca_file. Mail is deferred "
                   "while it cannot verify the server.");
    if (starts_tls)
        draft_set(&import->draft, "directory.starttls", "yes", "Dovecot uses STARTTLS.");
    if (ca_file[0] != '\0')
        draft_set(&import->draft, "directory.ca_file", ca_file, "Whom Dovecot trusts.");
    if (strings_have_nocase(&lax, strictness))
        draft_lose(&import->draft, HARM_DIFFERENCE, check,
                   "Doorstep always verifies the server's certificate and name, and defers mail "
                   "while they are wrong. \"doorstep check\" tries it.");
}

void import_server(struct import *import, const struct section *ldap, const char *file)
{
    struct arena *arena = import->arena;
    struct strings uris = strings_split(arena, value_of(import, ldap, "uris", "ldap_uris"), ", ");
    struct strings hosts = strings_split(arena, value_of(import, ldap, "hosts", "ldap_hosts"), " ");
    const char *scope = value_of(import, ldap, "scope", "ldap_scope");
    bool has_ldaps = false;

    if (uris.count == 0)
        EACH (host, &hosts)
            strings_add(arena, &uris, arena_format(arena, "ldap://%s", *host));
    if (uris.count == 0)
        strings_add(arena, &uris, "ldap://localhost");
    EACH (uri, &uris)
        has_ldaps |= bytes_have_prefix_nocase(bytes_of(*uri), "ldaps:");
    draft_set_list(&import->draft, "directory.uri", &uris, ",", NULL,
                   "The servers of Dovecot's user database.");
    import_bind(import, ldap, file);
    import_tls(import, ldap, has_ldaps);
    if (scope[0] != '\0' && !equal_nocase(scope, "subtree"))
        draft_lose(&import->draft, HARM_DIFFERENCE, import_spelling(import, "scope", "ldap_scope"),
                   "Doorstep searches the whole subtree, so entries further down get mail too. "
                   "\"check --dovecot\" lists them.");
}
