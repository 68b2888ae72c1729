#include "lda/deliver/modules.h"

MODULE(struct news_module) = {
    .post = news_post,
};
