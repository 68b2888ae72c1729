#include "lda/directory/ldap_bind.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/dovecot_password.h"
#include "lda/config/profile.h"

enum bind_method bind_method_for(const struct config *config, const char *uri)
{
    if (!config->directory.bind)
        return BIND_NONE;
    if (config->directory.bind_dn != NULL)
        return BIND_PASSWORD;
    if (config->directory.keytab != NULL)
        return BIND_KERBEROS;
    if (bytes_have_prefix_nocase(bytes_of(uri), "ldapi:"))
        return BIND_UNIX_USER;
    return config->directory.cert_file != NULL ? BIND_CERTIFICATE : BIND_NONE;
}

/* Tickets stay in this process, which gets new ones from the keytab when they run out. */
static bool prepare_kerberos(struct arena *arena, const char *keytab, struct outcome *why)
{
    const char *settings;

    if (access(keytab, R_OK) != 0)
        return FAIL_ERRNO(why, "directory.keytab: cannot read %s", keytab);
    if (!shipped_path(arena, "krb5.conf", &settings, why))
        return false;
    return (setenv("KRB5_CONFIG", arena_format(arena, "%s:/etc/krb5.conf", settings), 1) == 0 &&
            setenv("KRB5_CLIENT_KTNAME", arena_format(arena, "FILE:%s", keytab), 1) == 0 &&
            setenv("KRB5CCNAME", arena_format(arena, "MEMORY:%s", keytab), 1) == 0) ||
           FAIL_ERRNO(why, "cannot set the environment");
}

/* GSSAPI asks only whether to act for somebody else. */
static int answer_nothing(LDAP *handle, unsigned flags, void *defaults, void *questions)
{
    (void)handle, (void)flags, (void)defaults, (void)questions;
    return LDAP_SUCCESS;
}

/* Without TLS, Kerberos has to encrypt. Within TLS, Active Directory forbids that. */
static int bind_by_kerberos(LDAP *handle)
{
    const char *protection = ldap_tls_inplace(handle) ? "maxssf=0" : "minssf=56";

    if (ldap_set_option(handle, LDAP_OPT_X_SASL_SECPROPS, protection) != 0 ||
        ldap_set_option(handle, LDAP_OPT_X_SASL_NOCANON, LDAP_OPT_ON) != 0 ||
        ldap_set_option(handle, LDAP_OPT_X_SASL_CBINDING,
                        &(int){LDAP_OPT_X_SASL_CBINDING_TLS_ENDPOINT}) != 0)
        return LDAP_LOCAL_ERROR;
    return ldap_sasl_interactive_bind_s(handle, NULL, "GSSAPI", NULL, NULL, LDAP_SASL_QUIET,
                                        answer_nothing, NULL);
}

bool bind_session(const struct ldap_session *session, struct arena *arena,
                  const struct config *config, const char *uri, struct outcome *why)
{
    enum bind_method method = bind_method_for(config, uri);
    const char *password = "", *doing = "cannot bind";
    int code;

    if (method == BIND_NONE)
        return true;
    if (method == BIND_KERBEROS) {
        if (!prepare_kerberos(arena, config->directory.keytab, why))
            return false;
        code = bind_by_kerberos(session->handle);
        return code == LDAP_SUCCESS ||
               ldap_session_fail(session, code, "cannot bind by Kerberos", why);
    }
    if (method == BIND_PASSWORD &&
        !dovecot_password_read(arena, config->directory.password_file, &password, why))
        return FAIL_AT(why, "directory.password_file");
    if (method == BIND_CERTIFICATE)
        doing = "cannot bind by the certificate";
    if (method == BIND_UNIX_USER)
        doing = "cannot bind as this Unix user";

    struct berval credentials = {strlen(password), arena_string(arena, password)};
    code = ldap_sasl_bind_s(session->handle, config->directory.bind_dn,
                            method == BIND_PASSWORD ? LDAP_SASL_SIMPLE : "EXTERNAL", &credentials,
                            NULL, NULL, NULL);
    return code == LDAP_SUCCESS || ldap_session_fail(session, code, doing, why);
}
