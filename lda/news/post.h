/* Posts a mail to newsgroups. A retry is harmless: the server knows the article by its id. */
#pragma once

#include "lda/config/config.h"
#include "lda/news/article.h"
#include "lda/receive/message.h"

/* The message has to be spooled. Only a refusal of the article itself is permanent. */
bool news_post(struct arena *arena, const struct config *config, const struct article *article,
               struct message *message, struct outcome *why);

/* Goes as far as a session can without posting. */
bool news_try_server(struct arena *arena, const struct config *config, struct outcome *why);
