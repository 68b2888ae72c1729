#include "lda/module/module.h"

MODULE(struct news_module) = {
    .post = news_post,
    .try_server = news_try_server,
};
