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
        if (bytes_have_prefix(line, "."))
            line = bytes_from(line, 1);
        text_add_bytes(block, line);
        text_add_char(block, '\n');
    }
    nntp->code = 0;
    return FAIL(why, "4.5.0", "its reply does not end");
}

bool nntp_unexpected(const struct nntp *nntp, const char *after, struct outcome *why)
{
    const char *status = "4.3.0";
    const char *advice = "";

    if (nntp->code / 10 == 48)
        status = "4.7.0";
    if (nntp->code >= 480 && nntp->code <= 482)
        advice = " (see news.user and news.password_file)";
    if (nntp->code == 483 && nntp->stream.layer == NULL)
        advice = " (it wants TLS: see news.tls)";
    return FAIL(why, status, "%s: %d %s%s", after, nntp->code, nntp->words, advice);
}

static bool read_capabilities(struct nntp *nntp, struct outcome *why)
{
    struct text block = text_new(nntp->arena);
    struct bytes line;

    nntp->capabilities = (struct strings){0};
    if (!nntp_command(nntp, "CAPABILITIES", why))
        return false;
    if (nntp->code == 400)
        return nntp_unexpected(nntp, "CAPABILITIES", why);
    /* A server from before RFC 3977 does not know the command. */
    if (nntp->code != 101)
        return true;
    if (!nntp_read_block(nntp, &block, why))
        return false;
    for (struct bytes rest = text_bytes(&block); bytes_cut(&rest, '\n', &line);) {
        /* The first word names a capability. Each argument of AUTHINFO counts as one too. */
        struct strings words = strings_split(nntp->arena, bytes_string(nntp->arena, line), " \t");

        if (words.count > 1 && !equal_nocase(words.items[0], "AUTHINFO"))
            words.count = 1;
        strings_add_all(nntp->arena, &nntp->capabilities, &words);
    }
    return true;
}

static bool can(const struct nntp *nntp, const char *capability)
{
    return strings_have_nocase(&nntp->capabilities, capability);
}

/* RFC 4642 section 2.2.2 forbids MODE READER once TLS is active. */
static bool become_reader(struct nntp *nntp, struct outcome *why)
{
    if (!can(nntp, "MODE-READER") || nntp->stream.layer != NULL)
        return true;
    if (!nntp_command(nntp, "MODE READER", why))
        return false;
    if (nntp->code / 100 != 2)
        return nntp_unexpected(nntp, "MODE READER", why);
    return read_capabilities(nntp, why);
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

/* RFC 4642 section 2.2. Any reply but 382 defers, even a permanent one such as 502 or 580. */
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

    const char *give_user = arena_format(nntp->arena, "AUTHINFO USER %s", config->news.user);
    const char *give_password = arena_format(nntp->arena, "AUTHINFO PASS %s", password);
    if (!nntp_command(nntp, give_user, why))
        return false;
    if (nntp->code == 381 && !nntp_command(nntp, give_password, why))
        return false;
    return nntp->code == 281 || nntp_unexpected(nntp, "AUTHINFO", why);
}

bool nntp_open(struct nntp *nntp, struct arena *arena, const struct config *config,
               struct outcome *why)
{
    enum news_tls tls = config->news.tls;
    unsigned port = config->news.server.port;

    if (tls == NEWS_TLS_YES && port == TLS_PORT)
        tls = NEWS_TLS_IMMEDIATE;
    if (port == 0)
        port = tls == NEWS_TLS_IMMEDIATE ? TLS_PORT : PLAIN_PORT;
    *nntp = (struct nntp){arena, config, stream_new(arena, -1, deadline_in(config->news.timeout))};
    if (tls == NEWS_TLS_NO && config->news.user != NULL)
        return FAIL_SETTING(why,
                            "news.user needs TLS, since a password is never sent in the clear");
    if (!connect_tcp(config->news.server.host, port, nntp->stream.deadline, &nntp->stream.fd, why))
        return false;
    if (tls == NEWS_TLS_IMMEDIATE && !shake_hands(nntp, why))
        return false;
    if (!read_reply(nntp, why))
        return false;
    if (nntp->code != 200 && nntp->code != 201)
        return nntp_unexpected(nntp, "its greeting", why);
    if (!read_capabilities(nntp, why) || !become_reader(nntp, why))
        return false;
    if (tls == NEWS_TLS_YES && !start_tls(nntp, why))
        return false;
    if (config->news.user != NULL && can(nntp, "USER"))
        return authenticate(nntp, why);
    return true;
}

bool nntp_post(struct nntp *nntp, int fd, struct outcome *why)
{
    if (!nntp_command(nntp, "POST", why))
        return false;
    /* A server that did not advertise AUTHINFO USER may still ask for it. */
    if (nntp->code == 480 && nntp->config->news.user != NULL && !can(nntp, "USER")) {
        if (!authenticate(nntp, why) || !nntp_command(nntp, "POST", why))
            return false;
    }
    if (nntp->code != 340)
        return nntp_unexpected(nntp, "POST", why);
    nntp->code = 0;
    return dotted_send(&nntp->stream, fd, nntp->config->news.timeout, why) && read_reply(nntp, why);
}

void nntp_close(struct nntp *nntp)
{
    dotted_close(&nntp->stream, nntp->code != 0);
}
