#include "lda/news/nntp.h"

#include "lda/config/text_file.h"
#include "lda/modules/tls_module.h"
#include "lda/outbound/dotted.h"
#include "lda/system/connect.h"
#include "mime/base/utf8.h"

enum { LINE_LIMIT = 16384, BLOCK_LIMIT = 1 << 20, PLAIN_PORT = 119, TLS_PORT = 563 };

static bool read_line(struct nntp *nntp, struct bytes *line, struct outcome *why)
{
    if (stream_line(&nntp->stream, LINE_LIMIT, line, why))
        return true;
    nntp->code = 0;
    return FAIL(why, "4.4.2", "%s", why->text);
}

static bool read_reply(struct nntp *nntp, struct outcome *why)
{
    struct bytes line;
    uint64_t code;

    nntp->code = 0;
    nntp->stream.deadline = deadline_in(nntp->config->news.timeout);
    if (!read_line(nntp, &line, why))
        return false;
    if (!bytes_take_number(&line, &code) || code < 100 || code > 599)
        return FAIL(why, "4.5.0", "it does not speak NNTP");
    nntp->code = (int)code;
    nntp->words = printable(nntp->arena, bytes_trim(line), 400);
    return true;
}

bool nntp_command(struct nntp *nntp, const char *command, struct outcome *why)
{
    text_format(&nntp->stream.unsent, "%s\r\n", command);
    return read_reply(nntp, why);
}

bool nntp_read_block(struct nntp *nntp, struct text *block, struct outcome *why)
{
    struct bytes line;

    while (block->length < BLOCK_LIMIT) {
        if (!read_line(nntp, &line, why))
            return false;
        if (bytes_equal(line, "."))
            return true;
        text_add_bytes(block, bytes_from(line, bytes_have_prefix(line, ".")));
        text_add_char(block, '\n');
    }
    nntp->code = 0;
    return FAIL(why, "4.5.0", "its reply does not end");
}

bool nntp_unexpected(const struct nntp *nntp, const char *after, struct outcome *why)
{
    const char *advice =
        nntp->code == 483 && nntp->stream.layer == NULL ? " (it wants TLS: see news.tls)"
        : nntp->code >= 480 && nntp->code <= 482        ? " (see news.user and news.password_file)"
                                                        : "";

    return FAIL(why, nntp->code / 10 == 48 ? "4.7.0" : "4.3.0", "%s: %d %s%s", after, nntp->code,
                nntp->words, advice);
}

/* A server from before RFC 3977 has none. Of AUTHINFO, each argument counts as one. */
static bool read_capabilities(struct nntp *nntp, struct outcome *why)
{
    struct text block = text_new(nntp->arena);
    struct bytes line;

    nntp->capabilities = (struct strings){0};
    if (!nntp_command(nntp, "CAPABILITIES", why) ||
        (nntp->code == 101 && !nntp_read_block(nntp, &block, why)))
        return false;
    for (struct bytes rest = text_bytes(&block); bytes_cut(&rest, '\n', &line);) {
        struct strings words = strings_split(nntp->arena, bytes_string(nntp->arena, line), " \t");

        EACH (word, &words)
            if (word == words.items || equal_nocase(words.items[0], "AUTHINFO"))
                strings_add(nntp->arena, &nntp->capabilities, *word);
    }
    return nntp->code != 400 || nntp_unexpected(nntp, "CAPABILITIES", why);
}

static bool can(const struct nntp *nntp, const char *capability)
{
    return strings_have_nocase(&nntp->capabilities, capability);
}

/* RFC 4642 section 2.2.2 forbids this once TLS is active. */
static bool become_reader(struct nntp *nntp, struct outcome *why)
{
    if (!can(nntp, "MODE-READER") || nntp->stream.layer != NULL)
        return true;
    return nntp_command(nntp, "MODE READER", why) &&
           (nntp->code / 100 == 2 || nntp_unexpected(nntp, "MODE READER", why)) &&
           read_capabilities(nntp, why);
}

static bool shake_hands(struct nntp *nntp, struct outcome *why)
{
    const struct config *config = nntp->config;

    nntp->code = 0;
    const struct tls_module *tls;

    return module_tls(&tls, why) &&
           tls->start(&nntp->stream,
                      (struct tls_peer){config->news.server.host, true, config->news.ca_file}, why);
}

/* Section 2.2. After 502 or 580, as after anything but 382, the mail waits for a later session. */
static bool start_tls(struct nntp *nntp, struct outcome *why)
{
    if (!can(nntp, "STARTTLS"))
        return FAIL(why, "4.7.4", "it does not offer STARTTLS (see news.tls)");
    if (!nntp_command(nntp, "STARTTLS", why))
        return false;
    if (nntp->code != 382)
        return FAIL(why, "4.7.5", "STARTTLS was refused: %d %s", nntp->code, nntp->words);
    return shake_hands(nntp, why) && read_capabilities(nntp, why);
}

/* RFC 4643 section 2.3. */
static bool authenticate(struct nntp *nntp, struct outcome *why)
{
    const struct config *config = nntp->config;
    const char *password;

    if (config->news.password_file == NULL)
        return FAIL_SETTING(why, "news.user needs news.password_file");
    if (!text_file_read_secret(nntp->arena, config->news.password_file, &password, why))
        return FAIL_AT(why, "news.password_file");
    return nntp_command(nntp, arena_format(nntp->arena, "AUTHINFO USER %s", config->news.user),
                        why) &&
           (nntp->code != 381 ||
            nntp_command(nntp, arena_format(nntp->arena, "AUTHINFO PASS %s", password), why)) &&
           (nntp->code == 281 || nntp_unexpected(nntp, "AUTHINFO", why));
}

bool nntp_open(struct nntp *nntp, struct arena *arena, const struct config *config,
               struct outcome *why)
{
    struct host_port server = config->news.server;
    enum news_tls tls = config->news.tls == NEWS_TLS_YES && server.port == TLS_PORT
                            ? NEWS_TLS_IMMEDIATE
                            : config->news.tls;
    unsigned usual_port = tls == NEWS_TLS_IMMEDIATE ? TLS_PORT : PLAIN_PORT;

    *nntp = (struct nntp){arena, config, stream_new(arena, -1, deadline_in(config->news.timeout))};
    if (tls == NEWS_TLS_NO && config->news.user != NULL)
        return FAIL_SETTING(why,
                            "news.user needs TLS, since a password is never sent in the clear");
    return connect_tcp(server.host, server.port != 0 ? server.port : usual_port,
                       nntp->stream.deadline, &nntp->stream.fd, why) &&
           (tls != NEWS_TLS_IMMEDIATE || shake_hands(nntp, why)) && read_reply(nntp, why) &&
           (nntp->code == 200 || nntp->code == 201 || nntp_unexpected(nntp, "its greeting", why)) &&
           read_capabilities(nntp, why) && become_reader(nntp, why) &&
           (tls != NEWS_TLS_YES || start_tls(nntp, why)) &&
           (config->news.user == NULL || !can(nntp, "USER") || authenticate(nntp, why));
}

bool nntp_post(struct nntp *nntp, int fd, struct outcome *why)
{
    if (!nntp_command(nntp, "POST", why))
        return false;
    if (nntp->code == 480 && nntp->config->news.user != NULL && !can(nntp, "USER") &&
        !(authenticate(nntp, why) && nntp_command(nntp, "POST", why)))
        return false;
    if (nntp->code != 340)
        return nntp_unexpected(nntp, "POST", why);
    nntp->code = 0;
    return dotted_send(&nntp->stream, fd, nntp->config->news.timeout, why) && read_reply(nntp, why);
}

void nntp_close(struct nntp *nntp)
{
    dotted_close(&nntp->stream, nntp->code != 0);
}
