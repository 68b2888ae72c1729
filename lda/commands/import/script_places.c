#include "lda/commands/import/script_places.h"

#include <stdlib.h>
#include <string.h>

#include "lda/commands/import/quota_limits.h"
#include "lda/commands/import/user_fields.h"

#define USUAL_ACTIVE "~/.dovecot.sieve"
#define USUAL_PERSONAL "~/sieve"

static void lose_driver(struct import *import, const char *setting, const char *driver)
{
    draft_lose(&import->draft, HARM_TO_MAIL, setting,
               "Doorstep does not read scripts through the driver \"%s\". Their rules would not "
               "run, and mail would stay in the inbox.",
               driver);
}

/* A relative path starts from the home. */
static void add_path(struct arena *arena, struct choices *paths, struct choice path)
{
    if (strchr("/~%", path.text[0]) == NULL)
        path.text = arena_format(arena, "~/%s", path.text);
    *PUSH(arena, paths) = path;
}

/* "file:PATH;active=PATH". False if it is in no file. */
static bool read_location(struct import *import, const char *setting, const char *location,
                          const char **path, const char **active)
{
    struct strings parts = strings_split(import->arena, location, ";");
    size_t driver = strspn(location, "abcdefghijklmnopqrstuvwxyz");

    if (parts.count == 0)
        return false;
    *path = parts.items[0];
    if (driver > 0 && location[driver] == ':') {
        if (!bytes_have_prefix(bytes_of(location), "file:")) {
            lose_driver(import, setting, arena_copy(import->arena, location, driver));
            return false;
        }
        *path += driver + 1;
    }
    *active = NULL;
    EACH (part, &parts)
        if (bytes_have_prefix(bytes_of(*part), "active="))
            *active = *part + strlen("active=");
    return true;
}

static bool add_setting(struct import *import, const char *setting, struct choices *paths)
{
    struct choices choices = import_choices(import, import->top, setting);
    const char *path, *active;

    EACH (choice, &choices)
        if (read_location(import, setting, choice->text, &path, &active))
            add_path(import->arena, paths, (struct choice){path, choice->has_asked_name});
    return choices.count > 0;
}

static void add_numbered(struct import *import, const char *name, struct choices *paths)
{
    unsigned number = 1;

    while (add_setting(import, numbered_setting(import->arena, name, number), paths))
        number++;
}

/* Pigeonhole looks whether the path is a script or a folder of them. Here its name has to tell. */
static void add_personal(struct arena *arena, struct script_places *places, struct choice path,
                         const char *active)
{
    const char *dot = strrchr(path.text, '.');
    bool is_script = active == NULL && dot != NULL && strcmp(dot, ".sieve") == 0;

    if (is_script) {
        add_path(arena, &places->active, path);
        return;
    }
    add_path(arena, &places->active,
             (struct choice){active != NULL ? active : USUAL_ACTIVE, path.has_asked_name});
    add_path(arena, &places->personal, path);
}

static void read_2_3(struct import *import, struct script_places *places)
{
    struct arena *arena = import->arena;
    struct choices own = import_choices(import, import->top, "sieve");
    bool has_folder = add_setting(import, "sieve_dir", &places->personal);
    const char *path, *active;

    if (own.count == 0)
        *PUSH(arena, &own) = (struct choice){USUAL_PERSONAL ";active=" USUAL_ACTIVE};
    EACH (choice, &own) {
        if (!read_location(import, "sieve", choice->text, &path, &active))
            continue;
        if (has_folder)
            add_path(arena, &places->active,
                     (struct choice){active != NULL ? active : path, choice->has_asked_name});
        else
            add_personal(arena, places, (struct choice){path, choice->has_asked_name}, active);
    }
    if (!add_setting(import, "sieve_default", &places->fallback))
        add_setting(import, "sieve_global_path", &places->fallback);
    if (!add_setting(import, "sieve_global", &places->global))
        add_setting(import, "sieve_global_dir", &places->global);
    add_numbered(import, "sieve_before", &places->before);
    add_numbered(import, "sieve_after", &places->after);
}

static void read_storage(struct import *import, const struct section *storage,
                         struct script_places *places)
{
    struct arena *arena = import->arena;
    const char *type = section_value(storage, "sieve_script_type", "personal");
    const char *driver = section_value(storage, "sieve_script_driver", "file");
    const char *path = section_value(storage, "sieve_script_path", "");
    const char *active = section_value(storage, "sieve_script_active_path", NULL);
    struct strings causes = section_words(arena, storage, "sieve_script_cause");
    const struct {
        const char *type;
        struct choices *paths;
    } kinds[] = {{"default", &places->fallback},
                 {"global", &places->global},
                 {"before", &places->before},
                 {"after", &places->after}};

    if (causes.count > 0 && !strings_have_nocase(&causes, "delivery"))
        return;
    if (strcmp(driver, "file") != 0) {
        lose_driver(import, arena_format(arena, "sieve_script %s", storage->name), driver);
        return;
    }
    if (strcmp(type, "personal") == 0) {
        if (places->active.count == 0)
            add_personal(arena, places, (struct choice){path[0] != '\0' ? path : USUAL_PERSONAL},
                         active);
        return;
    }
    EACH_ROW (kind, kinds) {
        if (strcmp(type, kind->type) == 0) {
            add_path(arena, kind->paths, (struct choice){path});
            return;
        }
    }
    draft_lose(&import->draft, HARM_DIFFERENCE,
               arena_format(arena, "sieve_script %s", storage->name),
               "Doorstep runs no script of the type \"%s\".", type);
}

static unsigned long precedence_of(const struct section *storage)
{
    const char *text = section_value(storage, "sieve_script_precedence", "unlimited");

    return text[0] >= '0' && text[0] <= '9' ? strtoul(text, NULL, 10) : (unsigned long)-1;
}

/* By precedence, and then as they are written. */
static void read_2_4(struct import *import, struct script_places *places)
{
    struct {
        const struct section **items;
        size_t count;
    } order = {0};

    EACH_SECTION (storage, import->top, "sieve_script") {
        const struct section **place = PUSH(import->arena, &order);

        for (; place > order.items && precedence_of(place[-1]) > precedence_of(storage); place--)
            place[0] = place[-1];
        *place = storage;
    }
    EACH (storage, &order)
        read_storage(import, *storage, places);
    if (places->active.count == 0)
        add_personal(import->arena, places, (struct choice){USUAL_PERSONAL}, NULL);
}

struct script_places script_places_of(struct import *import)
{
    struct script_places places = {0};
    const char *enabled = import_value(import, import->top, "sieve_enabled", "yes");

    if (!import_has_plugin(import, "sieve") || !dovecot_is_yes(enabled))
        return places;
    if (import->doveconf.is_2_3)
        read_2_3(import, &places);
    else
        read_2_4(import, &places);
    return places;
}
