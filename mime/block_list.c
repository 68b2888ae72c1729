#include "mime/block_list.h"

#include <fnmatch.h>

#include "mime/sniff.h"

/* Names for one kind of content, which differ between senders and between versions of libmagic. */
static const char *const synonyms[] = {
    ("application/x-dosexec application/vnd.microsoft.portable-executable "
     "application/x-msdownload application/x-msdos-program"),
    "application/x-executable application/x-pie-executable application/x-sharedlib",
    "application/zip application/x-zip-compressed",
    "application/gzip application/x-gzip",
    "application/vnd.rar application/x-rar application/x-rar-compressed",
    "application/winhelp application/x-winhelp",
    "image/vnd.zbrush.pcx image/x-pcx",
};

enum { SAMPLE_SIZE = 512 };

#define ZIP_ENTRY 'P', 'K', 3, 4, 10

/* Just enough of each format to be recognised. All other bytes are zero. */
static const struct sample {
    const char *type;
    unsigned char bytes[SAMPLE_SIZE];
} samples[] = {
    {"application/zip", {ZIP_ENTRY, [26] = 1, [30] = 'a'}},
    {"application/java-archive", {ZIP_ENTRY, [26] = 1, [28] = 4, [30] = 'a', 0xfe, 0xca}},
    {"application/gzip", "\x1f\x8b\x08"},
    {"application/vnd.rar", "Rar!\x1a\x07"},
    {"application/x-7z-compressed", "7z\xbc\xaf\x27\x1c\0\4"},
    {"application/x-dosexec",
     {'M', 'Z', [24] = 64, [60] = 128, [128] = 'P', 'E', [132] = 0x4c, 1, [148] = 224, 0, 2, 1, 11,
      1}},
    {"application/x-executable", {0x7f, 'E', 'L', 'F', 2, 1, 1, [16] = 2}},
    {"video/mp4", "\0\0\0\030ftypisom"},
};

static bool matches(const struct strings *blocked, const char *name)
{
    EACH (pattern, blocked)
        if (fnmatch(*pattern, name, FNM_CASEFOLD) == 0)
            return true;
    return false;
}

static bool has_type(struct arena *arena, const struct strings *blocked, const char *type)
{
    EACH_ROW (row, synonyms) {
        struct strings names = strings_split(arena, *row, " ");

        if (!strings_have_nocase(&names, type))
            continue;
        EACH (name, &names)
            if (matches(blocked, *name))
                return true;
    }
    return matches(blocked, type);
}

const char *block_list_find(struct arena *arena, const struct strings *blocked,
                            const struct strings *types)
{
    EACH (type, types)
        if (has_type(arena, blocked, *type))
            return *type;
    return NULL;
}

static bool check_sample(struct arena *arena, const struct strings *blocked,
                         const struct sample *sample, struct outcome *why)
{
    struct bytes content = {(const char *)sample->bytes, SAMPLE_SIZE};
    struct strings found;

    if (!has_type(arena, blocked, sample->type))
        return true;
    if (!sniff_media_types(arena, content, &found, why))
        return false;
    if (block_list_find(arena, blocked, &found) != NULL)
        return true;
    return FAIL_SETTING(why, "libmagic does not recognise %s, which is blocked: it says %s",
                        sample->type, found.items[0]);
}

bool block_list_check(const struct strings *blocked, struct outcome *why)
{
    struct arena scratch = {0};
    bool ok = true;

    for (size_t i = 0; ok && i < COUNT(samples); i++)
        ok = check_sample(&scratch, blocked, &samples[i], why);
    arena_free(&scratch);
    return ok;
}
