#pragma once

#include "core/items/items.h"
#include "device.cuh"

namespace afsm_gpu
{

/* Fills an item buffer's picture of IDs. */
afsm_status draw_items(Device &device, const afsm_items *items);

} // namespace afsm_gpu
