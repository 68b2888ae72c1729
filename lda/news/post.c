#include "lda/news/post.h"

#include <string.h>

#include "lda/news/nntp.h"
#include "lda/system/file.h"

struct posting {
    struct nntp nntp;
    struct article article;
    const char *id; /* under which the article is offered */
    struct message *message;
};

struct draft {
    int fd;
    bool has_body;
};

/* RFC 3977 section 3.1.1 forbids NUL, and INN would cut the article off at it. */
static bool write_body(void *context, struct bytes piece, struct outcome *why)
{
    struct draft *draft = context;

    if (bytes_contain(piece, '\0'))
        return FAIL(why, "5.6.1", "the message holds a NUL byte, which a news article cannot");
    draft->has_body |= bytes_trim(piece).length > 0;
    return file_write(draft->fd, piece, "the article", why);
}

static bool write_article(const struct posting *posting, struct draft *draft, struct outcome *why)
{
    struct message *message = posting->message;
    struct bytes header = article_header(posting->nntp.arena, &posting->article, posting->id);

    if (!file_write(draft->fd, header, "the article", why))
        return false;
    if (!message_copy(message, message->header_length, write_body, draft, why))
        return false;
    if (draft->has_body)
        return true;
    return write_body(draft, bytes_of("\n(no text)\n"), why);
}

static bool offer(struct posting *posting, struct outcome *why)
{
    struct draft draft = {-1};
    bool ok = file_open_spool(&draft.fd, why) && write_article(posting, &draft, why) &&
              nntp_post(&posting->nntp, draft.fd, why);

    file_drop(&draft.fd);
    return ok;
}

/* Only the start of a reply counts, since the rest may quote the article. */
static bool says(const struct nntp *nntp, const char *const *openings)
{
    for (; *openings != NULL; openings++)
        if (bytes_have_prefix_nocase(bytes_of(nntp->words), *openings))
            return true;
    return false;
}

/* POST answers every failure with 441. INN then adds the code that IHAVE would have had. */
static bool is_duplicate(const struct nntp *nntp)
{
    static const char *const openings[] = {"435", "duplicate", "already", "article already", NULL};
    bool is_about_a_field = strcasestr(nntp->words, " header") != NULL;

    return nntp->code == 441 && !is_about_a_field && says(nntp, openings);
}

static bool is_date_refused(const struct nntp *nntp)
{
    static const char *const openings[] = {"article posted too far in the past",
                                           "article posted in the future", "437 too old", NULL};

    return nntp->code == 441 && says(nntp, openings);
}

static bool is_temporary(const struct nntp *nntp)
{
    static const char *const openings[] = {
        "400",         "403",           "436",       "503", "can't send", "can't authorize",
        "can't start", "mailer exited", "try again", NULL};

    if (nntp->code != 441)
        return true;
    return says(nntp, openings) || strcasestr(nntp->words, "local spool file") != NULL;
}

static bool post(struct posting *posting, struct outcome *why);

static bool settle_duplicate(struct posting *posting, struct outcome *why)
{
    const char *own_id = posting->article.own_id;
    struct nntp *nntp = &posting->nntp;
    struct text block = text_new(nntp->arena);

    if (strcmp(posting->id, own_id) == 0)
        return true;
    /*
     * Asks whether the article that has our id is this one, from an earlier attempt. It may instead
     * be another mail, or the same mail to another entry.
     */
    if (!nntp_command(nntp, arena_format(nntp->arena, "HEAD %s", posting->id), why))
        return false;
    if (nntp->code == 221 && !nntp_read_block(nntp, &block, why))
        return false;

    struct header header = header_scan(nntp->arena, text_bytes(&block));
    if (equal_nocase(header_text(nntp->arena, &header, ARTICLE_OWN_ID_FIELD), own_id))
        return true;
    posting->id = own_id;
    return post(posting, why);
}

/* Offers the article again at most twice: once with today's date, and once under its own id. */
static bool post(struct posting *posting, struct outcome *why)
{
    const struct nntp *nntp = &posting->nntp;

    if (!offer(posting, why))
        return false;
    if (nntp->code == 240)
        return true;
    if (is_duplicate(nntp))
        return settle_duplicate(posting, why);
    if (is_date_refused(nntp) && !posting->article.is_dated_today) {
        posting->article.is_dated_today = true;
        return post(posting, why);
    }
    /* If even today's date is refused, a clock is wrong. */
    if (is_temporary(nntp) || is_date_refused(nntp))
        return nntp_unexpected(nntp, "the article", why);
    return FAIL(why, "5.0.0", "the news server refused the article: %d %s", nntp->code,
                nntp->words);
}

/* Ends the session. A deferral names the server; a refusal goes to the sender, and does not. */
static bool conclude(struct nntp *nntp, bool ok, struct outcome *why)
{
    nntp_close(nntp);
    if (!ok && !outcome_is_permanent(why))
        outcome_locate(why, "news server %s", nntp->config->news.server.host);
    return ok;
}

bool news_post(struct arena *arena, const struct config *config, const struct article *article,
               struct message *message, struct outcome *why)
{
    struct posting posting = {
        .article = *article, .message = message, .id = article_id(arena, article)};
    bool ok = nntp_open(&posting.nntp, arena, config, why) && post(&posting, why);

    return conclude(&posting.nntp, ok, why);
}

bool news_try_server(struct arena *arena, const struct config *config, struct outcome *why)
{
    struct nntp nntp;
    bool ok = nntp_open(&nntp, arena, config, why);

    return conclude(&nntp, ok, why);
}
