/* Finds the LDAP database among Dovecot's, and what it makes of a user's name. */
#include "lda/commands/import/import.h"

#include <string.h>

#include "lda/commands/import/dovecot_files.h"
#include "lda/commands/import/import_directory.h"
#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"

#define FILTER_2_3 "(&(objectClass=posixAccount)(uid=%u))"
#define ATTRS_2_3 "homeDirectory=home,uidNumber=uid,gidNumber=gid"

/* A static user database leaves it to the password database to say who exists. */
struct databases {
    struct section *user;
    struct section *ldap; /* the same, or a password database */
};

static const char *driver_of(struct arena *arena, const struct section *database)
{
    const char *driver = section_own(database, arena_format(arena, "%s_driver", database->kind));

    return driver != NULL ? driver : database->name;
}

static bool is_for_logins(const struct section *database)
{
    return !dovecot_is_yes(section_own(database, "passdb_master")) &&
           !dovecot_is_yes(section_own(database, "passdb_deny"));
}

static struct section *first_with_driver(struct import *import, const char *kind,
                                         const char *driver)
{
    EACH_SECTION (database, import->top, kind)
        if (is_for_logins(database) && strcmp(driver_of(import->arena, database), driver) == 0)
            return database;
    return NULL;
}

/* 2.3's settings of an LDAP database are all in the file that it names. */
static bool is_repeated(const struct import *import, const struct section *first,
                        const struct section *other)
{
    return import->doveconf.is_2_3 &&
           strcmp(driver_of(import->arena, first), driver_of(import->arena, other)) == 0 &&
           equal_nocase(section_own(first, "userdb_args"), section_own(other, "userdb_args"));
}

static void list_further_userdbs(struct import *import, const struct section *used)
{
    EACH_SECTION (other, import->top, "userdb") {
        const char *driver = driver_of(import->arena, other);

        if (other == used)
            continue;
        section_pass_over(other);
        if (used == NULL || strcmp(driver, "prefetch") == 0 || is_repeated(import, used, other))
            continue;
        strings_add(import->arena, &import->further_userdbs, driver);
        draft_lose(&import->draft, HARM_DIFFERENCE,
                   arena_format(import->arena, "userdb %s", driver),
                   "Doorstep asks one LDAP database, and refuses mail for people who are only in "
                   "this one. \"check --dovecot\" names those that Dovecot can list.");
    }
}

/* A static user database takes all whom a password database knows. PAM and OAuth know nobody. */
static void list_further_passdbs(struct import *import, const struct section *used)
{
    EACH_SECTION (other, import->top, "passdb") {
        const char *driver = driver_of(import->arena, other);
        bool names_users = strcmp(driver, "pam") != 0 && strcmp(driver, "oauth2") != 0;
        bool is_listed = strings_have_nocase(&import->further_userdbs, driver);

        if (other != used && names_users && !is_listed && is_for_logins(other))
            draft_lose(&import->draft, HARM_TO_MAIL,
                       arena_format(import->arena, "passdb %s", driver),
                       "Mail for users who are only in this one would bounce, and Dovecot cannot "
                       "list them. Add a userdb with this driver, or remove it.");
    }
}

/* The first user database that knows LDAP's users answers for them. */
static struct databases find_databases(struct import *import)
{
    struct section *passdb = first_with_driver(import, "passdb", "ldap");
    struct databases found = {0};

    EACH_SECTION (userdb, import->top, "userdb") {
        const char *driver = driver_of(import->arena, userdb);

        if (found.user == NULL && strcmp(driver, "ldap") == 0)
            found = (struct databases){userdb, userdb};
        if (found.user == NULL && strcmp(driver, "static") == 0 && passdb != NULL)
            found = (struct databases){userdb, passdb};
    }
    list_further_userdbs(import, found.user);
    if (found.user == NULL)
        draft_lose(&import->draft, HARM_TO_MAIL, "userdb",
                   "Dovecot has no user database in LDAP, and Doorstep reads no other kind. It "
                   "would know no recipient.");
    else if (first_with_driver(import, "userdb", "static") != NULL)
        list_further_passdbs(import, passdb);
    return found;
}

/* Where users log in by binding as uid=%u,ou=people, that DN says how to find them. */
static void import_passdb_search(struct import *import, const struct section *ldap,
                                 const char *base)
{
    const char *setting = import_spelling(import, "pass_filter", "passdb_ldap_filter");
    const char *filter = section_value(ldap, setting, "");
    const char *dn = section_value(
        ldap, import_spelling(import, "auth_bind_userdn", "passdb_ldap_bind_userdn"), "");
    size_t length = strcspn(dn, ",");

    if (filter[0] == '\0' && dn[length] == ',')
        import_search(import, dn + length + 1, setting, arena_copy(import->arena, dn, length));
    else
        import_search(import, base, setting, filter[0] != '\0' ? filter : FILTER_2_3);
}

/* Otherwise Dovecot asks the password database, whose "user" field then counts. */
static bool allows_all_users(struct import *import, const struct section *userdb)
{
    const char *setting =
        import_spelling(import, "allow_all_users", "userdb_static_allow_all_users");

    if (!import_flag(import, userdb, setting))
        return false;
    draft_lose(&import->draft, HARM_DIFFERENCE, setting,
               "Doorstep takes mail only for those whom the password database finds. Have the MTA "
               "resolve every other address first.");
    return true;
}

static bool import_2_3(struct import *import, struct databases found, struct outcome *why)
{
    const char *file =
        section_value(found.ldap, arena_format(import->arena, "%s_args", found.ldap->kind), "");
    struct section *ldap = arena_alloc(import->arena, sizeof *ldap);

    *ldap = (struct section){"", "", .next = found.user->first, .was_read = true};
    found.user->first = ldap;
    if (!dovecot_file_read(import->arena, file, ldap, why))
        return FAIL_AT(why, "Dovecot's LDAP settings");
    import_server(import, ldap, file);

    const char *base = section_value(ldap, "base", "");
    const char *filter = section_value(ldap, "user_filter", FILTER_2_3);
    const char *attrs = section_value(ldap, "user_attrs", ATTRS_2_3);

    fields_add_words(import, section_value(found.user, "userdb_override_fields", ""));
    if (found.user == found.ldap) {
        import_search(import, base, "user_filter", filter);
        fields_add_attrs(import, attrs, false);
    } else {
        fields_add_words(import, section_value(found.user, "userdb_args", ""));
        import->takes_any_name = allows_all_users(import, found.user);
        import_passdb_search(import, ldap, base);
        if (!import->takes_any_name)
            fields_add_attrs(import, section_value(ldap, "pass_attrs", "uid=user"), true);
    }
    fields_add_words(import, section_value(found.user, "userdb_default_fields", ""));
    return true;
}

/* Of a password database's fields, only "user" and "userdb_NAME" reach a delivery. */
static void import_login_fields(struct import *import, const struct dovecot_settings *fields)
{
    EACH (line, fields) {
        if (strcmp(line->key, "user") == 0)
            fields_add(import, "user", line->value, false);
        if (bytes_have_prefix(bytes_of(line->key), "userdb_"))
            draft_lose(&import->draft, HARM_TO_MAIL,
                       arena_format(import->arena, "passdb field %s", line->key),
                       "It may move or limit the mailbox, and is not carried over. Give it to an "
                       "LDAP user database.");
    }
}

static void import_2_4(struct import *import, struct databases found)
{
    struct arena *arena = import->arena;
    struct dovecot_settings own = section_lines(arena, found.user, "userdb_fields");
    struct dovecot_settings common = section_lines(arena, import->top, "userdb_fields");
    struct dovecot_settings at_login = section_lines(arena, found.ldap, "passdb_fields");
    const char *base = section_value(found.ldap, "ldap_base", "");

    import_server(import, found.ldap, import->doveconf.file);
    import->takes_any_name = found.user != found.ldap && allows_all_users(import, found.user);
    if (found.user == found.ldap)
        import_search(import, base, "userdb_ldap_filter",
                      section_value(found.ldap, "userdb_ldap_filter", "(objectClass=*)"));
    else
        import_passdb_search(import, found.ldap, base);
    /* No field of the same database sees the new name. */
    EACH (line, &own)
        if (strcmp(line->key, "user") == 0)
            fields_add(import, "user", line->value, false);
    fields_add_lines(import, &own, false);
    fields_add_lines(import, &common, false);
    if (found.user != found.ldap && !import->takes_any_name)
        import_login_fields(import, &at_login);
    fields_add_lines(import, &own, true);
    fields_add_lines(import, &common, true);
}

bool import_userdb(struct import *import, struct outcome *why)
{
    struct databases found = find_databases(import);
    const char *format = section_value(import->top, "auth_username_format", "%{user | lower}");
    struct strings templates = translate(import, "auth_username_format", format, "{asked}");

    import->asked = "{asked}";
    if (format[0] != '\0' && templates.count > 0)
        import->asked = templates.items[0];
    import->user = import->asked;
    if (found.user != NULL && import->doveconf.is_2_3 && !import_2_3(import, found, why))
        return false;
    if (found.user != NULL && !import->doveconf.is_2_3)
        import_2_4(import, found);

    /* Of an attribute's several values, Dovecot takes the first. */
    struct choices choices = import_choices(import, import->top, "user");
    struct strings names = translate_choices(import, "user", &choices);
    if (names.count > 0) {
        const char *user = names.items[0];
        int length = (int)strcspn(user, ".}");

        import->user = user;
        if (user[0] == '{' && !bytes_have_prefix(bytes_of(user), "{asked"))
            import->user = arena_format(import->arena, "%.*s.first%s", length, user, user + length);
    }
    EACH_SECTION (passdb, import->top, "passdb")
        section_pass_over(passdb);
    return true;
}
