#include "lda/deliver/scripts.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>

#include "lda/config/mailbox_path.h"
#include "lda/config/text_file.h"
#include "lda/deliver/memory.h"
#include "lda/deliver/trace.h"
#include "lda/deliver/user_file.h"
#include "lda/limits.h"
#include "lda/maildir/folder_name.h"
#include "lda/maildir/folders.h"
#include "lda/maildir/tmp.h"

bool scripts_load_file(struct arena *arena, const char *path, struct sieve_source *source,
                       struct outcome *why)
{
    char *text = NULL;
    bool ok = text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why) || why->error == ENOENT;

    *source = (struct sieve_source){path, text};
    return ok;
}

static bool load_user_text(struct delivery *delivery, const struct user_text *setting,
                           struct sieve_source *source, struct outcome *why)
{
    struct bytes raw;
    char *text;

    *source = (struct sieve_source){setting->path != NULL ? setting->path : "script"};
    if (!user_file_read(delivery, setting, &raw, why))
        return setting->within != NULL && why->error == ENOENT;
    if (raw.length > LIMIT_TEXT_FILE)
        return FAIL_SETTING(why, "the script has more than %d bytes", LIMIT_TEXT_FILE);
    if (!text_file_clean(delivery->arena, raw, source->name, &text, why))
        return false;
    source->text = text;
    return true;
}

/* An entry that lacks an attribute of the template has no such script. */
static bool load_by_template(struct delivery *delivery, const char *pattern, const char *file,
                             struct sieve_source *source, struct outcome *why)
{
    struct user_text setting = {"", .root_may_follow = pattern != NULL && pattern[0] != '{'};

    *source = (struct sieve_source){0};
    if (pattern == NULL ||
        !mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                             delivery->config->site.hostname, &setting.path, why))
        return true;
    if (file != NULL)
        setting.path = arena_format(delivery->arena, "%s/%s", setting.path, file);
    setting.within = dirname(arena_string(delivery->arena, setting.path));
    return load_user_text(delivery, &setting, source, why);
}

bool scripts_load_own(struct delivery *delivery, struct sieve_source *source, struct outcome *why)
{
    const struct user_text *setting = &delivery->recipient.settings.sieve;

    return setting->text != NULL
               ? load_user_text(delivery, setting, source, why)
               : load_by_template(delivery, delivery->config->sieve.path, NULL, source, why);
}

static bool load(void *context, bool global, const char *name, struct sieve_source *source,
                 struct outcome *why)
{
    struct delivery *delivery = context;
    const char *file = arena_format(delivery->arena, "%s.sieve", name),
               *folder = delivery->config->sieve.global;

    *source = (struct sieve_source){0};
    if (!global)
        return load_by_template(delivery, delivery->config->sieve.personal, file, source, why);
    return folder == NULL ||
           scripts_load_file(delivery->arena, arena_format(delivery->arena, "%s/%s", folder, file),
                             source, why);
}

static bool count_with_crs(void *size, struct bytes piece, struct outcome *why)
{
    (void)why;
    for (size_t i = 0; i < piece.length; i++)
        *(uint64_t *)size += piece.data[i] == '\n' ? 2 : 1;
    return true;
}

/* RFC 5228 section 5.9: the size as it travelled. */
static bool measure(void *context, uint64_t *size, struct outcome *why)
{
    struct message *message = ((struct delivery *)context)->message;

    *size = 0;
    return message_copy(message, message->leading_length, count_with_crs, size, why);
}

bool scripts_folder(const struct delivery *delivery, const char *name, const char **directory,
                    struct outcome *why)
{
    const char *prefix = delivery->config->sieve.prefix;

    return folder_directory(
        delivery->arena,
        prefix != NULL && bytes_start(bytes_of(name), prefix) ? name + strlen(prefix) : name,
        directory, why);
}

static bool has_folder(void *context, const char *name, bool *exists, struct outcome *why)
{
    const struct delivery *delivery = context;
    const char *mailbox = delivery->recipient.mailbox, *directory;

    *exists = name[0] != '\0' && scripts_folder(delivery, name, &directory, why);
    if (!*exists || directory[0] == '\0')
        return true;
    *exists = false;
    return mailbox == NULL || folders_have(delivery->arena, mailbox, directory, exists, why);
}

/* The file lives for the longest period, so that tests with different periods share it. */
static bool name_mark(struct delivery *delivery, const struct sieve_mark *mark,
                      struct record *record, struct outcome *why)
{
    const char *digest;

    if (!memory_digest(delivery, &(struct strings){(const char *[]){mark->handle, mark->id}, 2},
                       WITHOUT_MESSAGE, &digest, why))
        return false;
    *record = record_of(delivery->arena, "duplicate", digest, SIEVE_MARK_SECONDS_LIMIT);
    record->lifetime = mark->seconds;
    return true;
}

static bool has_mark(void *context, const struct sieve_mark *mark, bool *exists,
                     struct outcome *why)
{
    struct delivery *delivery = context;
    struct record record;

    *exists = false;
    return delivery->recipient.mailbox == NULL || (name_mark(delivery, mark, &record, why) &&
                                                   memory_recalls(delivery, record, exists, why));
}

void scripts_record_marks(struct delivery *delivery)
{
    struct record record;
    struct outcome why;
    bool won;

    EACH (mark, &delivery->plan.script.marks) {
        bool named = name_mark(delivery, mark, &record, &why) && memory_open(delivery, &why);

        if (mark->renews)
            record.lifetime = 0;
        if (!named || !record_claim(&delivery->records, record, &won, &why))
            log_warning(&delivery->log, "%s", why.text);
    }
}

void scripts_record_error(struct delivery *delivery)
{
    struct arena *arena = delivery->arena;
    struct tree mailbox;
    struct outcome why;

    if (delivery->plan.script_error == NULL || delivery->recipient.mailbox == NULL)
        return;

    const char *text =
        arena_format(arena, "%s\nNothing of that script took effect, and the message was kept.\n",
                     delivery->plan.script_error);
    if (!tree_open(&mailbox, arena, delivery->recipient.mailbox, TREE_CREATE, &why) ||
        !tmp_replace_file(&mailbox, "doorstep-sieve.log", bytes_of(text), 0, &why))
        log_warning(&delivery->log, "%s", why.text);
    tree_close(&mailbox);
}

/* Scripts may test the fields that only the stored copy has. */
static const struct header *header_as_stored(const struct delivery *delivery)
{
    struct header *header = arena_alloc(delivery->arena, sizeof *header);

    *header = header_scan(delivery->arena, trace_of_envelope(delivery));
    EACH (field, &delivery->message->header)
        *PUSH(delivery->arena, header) = *field;
    return header;
}

struct sieve_host scripts_host(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;

    return (struct sieve_host){
        .header = header_as_stored(delivery),
        .content = &delivery->message->content,
        .header_length = delivery->message->header_length,
        .sender = envelope->sender,
        .recipient = envelope->recipient,
        .original = typed_address_is_internet(envelope->original) ? envelope->original.address
                                                                  : envelope->received_as,
        .delimiters = delivery->config->site.delimiter,
        .now = delivery->arrival,
        .timeout = delivery->config->sieve.timeout,
        .redirect_limit = delivery->config->sieve.redirects,
        .context = delivery,
        .load = load,
        .measure = measure,
        .has_folder = has_folder,
        .has_mark = has_mark,
    };
}
