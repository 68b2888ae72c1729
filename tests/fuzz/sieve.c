/*
 * Compiles a script, and runs it on one message. Every include is the script again, and a program
 * gives back what its name says.
 */
#include "tests/fuzz/fuzz.h"

#include "lda/modules/mime_module.c" /* NOLINT(bugprone-suspicious-include): so that it is fuzzed */
#include "lda/sieve/extensions/language.h"

static const char mail[] = "From: \"A\" <a+b@example.org>\nTo: joe@example.com, x: y@z;\n"
                           "Subject: =?utf-8?q?caf=C3=A9?= 42\nMessage-ID: <1@example.org>\n"
                           "Date: Mon, 21 Dec 2026 09:30:00 +0100\nReceived: by a\n"
                           "X-Spam-Status: No, score=3.2 required=5.0\nX-Virus-Status: Clean\n"
                           "Content-Type: multipart/mixed; boundary=b\n\n"
                           "--b\nContent-Type: text/html\n\n<p>Hello</p>\n--b--\n";

struct world {
    struct arena *arena;
    const char *script;
};

bool loader_load(const char *name, const void **table, struct outcome *outcome)
{
    *table = &module_table;
    return strcmp(name, "mime") == 0 || FAIL(outcome, "4.3.0", "there is no %s module", name);
}

static struct message *receive(struct arena *arena, const char *text)
{
    struct message *message = arena_alloc(arena, sizeof *message);
    struct bytes rest = bytes_of(text);

    CLAIM(message_receive(message, arena, input_from_bytes(&rest), &why));
    return message;
}

static bool load(void *world, struct arena *arena, bool global, const char *name,
                 struct sieve_source *source, struct outcome *unused)
{
    (void)arena, (void)unused;
    *source = (struct sieve_source){name, global ? NULL : ((struct world *)world)->script};
    return true;
}

static bool check_folder(void *world, const struct sieve_filing *filing, struct outcome *outcome)
{
    (void)world;
    return strchr(filing->folder, '*') == NULL || FAIL(outcome, "4.3.5", "a bad name");
}

static bool has_folder(void *world, const struct sieve_filing *filing, bool *exists,
                       struct outcome *unused)
{
    (void)world, (void)unused;
    *exists = strlen(filing->folder) % 2 == 0;
    return true;
}

static bool has_mark(void *world, const struct sieve_mark *mark, bool *exists,
                     struct outcome *outcome)
{
    return has_folder(world, &(struct sieve_filing){mark->id}, exists, outcome);
}

static bool find_program(void *world, struct sieve_call *call, struct outcome *unused)
{
    (void)world, (void)unused;
    CLAIM(call->name[0] != '.' && call->name[0] != '\0' && strchr(call->name, '/') == NULL);
    call->path = call->name[0] != 'x' ? call->name : NULL;
    return true;
}

static bool call(void *world, const struct sieve_call *call, struct sieve_answer *answer,
                 struct outcome *unused)
{
    (void)unused;
    *answer = (struct sieve_answer){.succeeded = call->name[0] != 'f'};
    if (answer->succeeded && call->kind == SIEVE_FILTER)
        answer->message = receive(((struct world *)world)->arena, "Received: by a\nSubject: new");
    else if (answer->succeeded)
        answer->output = bytes_of(call->name);
    return true;
}

/* However a script edits it, the message has its true size, whole fields, and its trace. */
static void check_version(struct arena *arena, struct message *message)
{
    struct text whole = text_new(arena);

    if (message == NULL)
        return;
    CLAIM(message_copy(message, 0, message_append, &whole, &why));
    CLAIM(whole.length == message->content.size);

    struct header header = header_scan(arena, text_bytes(&whole));
    CLAIM(header.count == message->header.count && header_find(&header, "Received") != NULL);
    CLAIM(header_find(&header, "Delivered-To") == NULL);
    EACH (field, &header)
        CLAIM(field->name.length > 0 && !bytes_contain(field->raw, '\r'));
}

static void check_result(struct arena *arena, const struct config *config,
                         const struct sieve_result *result)
{
    CLAIM(result->redirects.count <= config->sieve.redirects);
    CLAIM(result->redirected.count == result->redirects.count);
    CLAIM(result->filings_before_keep <= result->filings.count);
    check_version(arena, result->kept.message);
    EACH (filing, &result->filings)
        check_version(arena, filing->message);
    EACH (pipe, &result->pipes)
        check_version(arena, pipe->message);
    EACH (notification, &result->notifications)
        EACH (address, &notification->to)
            CLAIM(address_is_valid(*address));
}

static const struct config *site(void)
{
    static const char *overrides[] = {"site.hostname=mail.example.com", "sieve.timeout=200ms",
                                      "sieve.programs=/programs", "sieve.special_use=Junk=Spam",
                                      "sieve.environment=a-b=c"};
    static struct arena lasting;
    static struct config config;

    if (config.site.hostname == NULL)
        CLAIM(config_load(&config, &lasting,
                          &(struct config_source){"/dev/null", {overrides, COUNT(overrides)}},
                          &why));
    return &config;
}

static void fuzz(struct arena *arena, struct bytes input)
{
    struct world world = {arena, bytes_with_lf(arena, input)};
    struct sieve_host host = {.config = site(),
                              .message = receive(arena, mail),
                              .trace =
                                  header_scan(arena, bytes_of("Delivered-To: j@example.com\n")),
                              .sender = "a@example.org",
                              .recipient = "joe+x@example.com",
                              .original = "joe@example.com",
                              .user = "joe",
                              .default_folder = "INBOX",
                              .now = 1797845400,
                              .context = &world,
                              load,
                              check_folder,
                              has_folder,
                              has_mark,
                              find_program,
                              call};
    /* Some scripts count as the site's, and so go through the cache. */
    struct sieve_source source = {"script", world.script, input.length % 4 == 0};
    const struct script *script;
    struct sieve_result result;

    if (!sieve_compile(arena, host.config, source, &script, &why))
        return;
    CLAIM(sieve_verify(arena, script, &host, &(struct sieve_prospect){0}, &why) ||
          why.status[0] == '4');
    if (sieve_run(arena, script, &host, &result, &why)) {
        check_result(arena, host.config, &result);
        return;
    }
    CLAIM(result.keep && result.kept.message == NULL && why.status[0] == '4');
    CLAIM(result.filings.count + result.redirects.count + result.pipes.count == 0);
}
