/* The execute stage: carries out the plan. */
#include "lda/deliver/delivery.h"

#include "lda/deliver/store.h"

bool delivery_execute(struct delivery *delivery)
{
    EACH (action, &delivery->plan)
        if (!store_copy(delivery, action, &delivery->outcome))
            return false;
    outcome_set(&delivery->outcome, "2.0.0", "delivered");
    if (delivery->on_safe != NULL)
        delivery->on_safe();
    return true;
}
