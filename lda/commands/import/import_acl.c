#include "lda/commands/import/import_acl.h"

#include <fnmatch.h>
#include <string.h>
#include <sys/stat.h>

#include "lda/commands/import/location.h"
#include "lda/commands/import/translate.h"
#include "lda/commands/import/user_fields.h"

static bool give_up(struct import *import, const char *setting)
{
    draft_lose(&import->draft, HARM_DIFFERENCE, setting,
               "Doorstep cannot follow this, so it reads no ACLs. Mail that users file in shared "
               "or public folders goes to their inbox.");
    return false;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as doveconf's braces. */
static bool has_rights_in_settings(const struct section *section)
{
    for (const struct section *inner = section->first; inner != NULL; inner = inner->next)
        if (strcmp(inner->kind, "acl") == 0 || has_rights_in_settings(inner))
            return true;
    return false;
}

static bool import_groups(struct import *import)
{
    struct choices choices = import_choices(import, import->top, "acl_groups");
    struct strings groups = translate_choices(import, "acl_groups", &choices);

    EACH (group, &groups) {
        const char *rest = "", *attribute = template_attribute(import->arena, *group, &rest);

        if (attribute != NULL && rest[0] == '\0')
            draft_set(&import->draft, "attributes.acl_groups", attribute, "From acl_groups.");
        else if (strchr(*group, '{') == NULL)
            draft_set(&import->draft, "defaults.acl_groups", *group, "From acl_groups.");
        else
            return false;
    }
    return groups.count > 0 || choices.count == 0;
}

bool import_acl(struct import *import)
{
    const char *setting = import_spelling(import, "acl", "acl_driver");
    struct bytes rest = bytes_of(import_value(import, import->top, setting, "")), driver,
                 path = {""};
    struct stat status;

    if (!import_has_plugin(import, "acl"))
        return false;
    if (!bytes_cut(&rest, ':', &driver) || !bytes_equal(driver, "vfile"))
        return give_up(import, setting);
    bytes_cut(&rest, ':', &path);

    const char *global =
        import_value(import, import->top, "acl_global_path", bytes_string(import->arena, path));
    if (strchr(global, '%') != NULL || (stat(global, &status) == 0 && S_ISDIR(status.st_mode)))
        return give_up(import, setting);
    if (has_rights_in_settings(import->top))
        return give_up(import, "acl { rights }");
    if (import_flag(import, import->top, "acl_globals_only"))
        return give_up(import, "acl_globals_only");
    if (!import_groups(import))
        return give_up(import, "acl_groups");
    if (import_flag(import, import->top, "acl_defaults_from_inbox"))
        draft_lose(&import->draft, HARM_DIFFERENCE, "acl_defaults_from_inbox",
                   "A shared folder needs its own ACL. Without one, its mail goes to the inbox.");
    draft_set(&import->draft, "folders.acl", global[0] != '\0' ? global : "yes",
              "ACL files say who may post to shared and public folders.");
    return true;
}

bool import_shared_namespace(struct import *import, const char *prefix,
                             const struct section *namespace)
{
    static const char *const owners[] = {"%%u?", "%%n?", "%u?", "%n?", "$user?", "$username?"};
    struct location location = location_of(import, namespace);
    size_t fixed = strcspn(prefix, "%$");
    bool names_owner = false;

    EACH_ROW (owner, owners)
        names_owner |= fnmatch(*owner, prefix + fixed, 0) == 0;
    if (fixed < 2 || !names_owner || !equal_nocase(location.driver, "maildir"))
        return false;
    draft_set(&import->draft, "folders.shared", arena_copy(import->arena, prefix, fixed),
              "Other users' folders: this, the owner's name, and the folder's.");
    return true;
}
