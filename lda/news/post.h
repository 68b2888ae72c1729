/*
 * Posts a mail to newsgroups. A retry is harmless, because the server knows the article by its id.
 * Only a refusal of the article itself is permanent; every other failure defers.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/news/article.h"
#include "lda/receive/message.h"

/* The message has to be spooled. */
bool news_post(struct arena *arena, const struct config *config, const struct article *article,
               struct message *message, struct outcome *why);

/* Connects, starts TLS and logs in, but posts nothing. */
bool news_try_server(struct arena *arena, const struct config *config, struct outcome *why);
