/* The rasterizer of item buffers. */
#pragma once

#include "core/items/items.h"
#include "device.cuh"

namespace afsm_gpu
{

/* Rasterizes the scene into the item buffer's image of IDs. */
afsm_status draw_items(Device &device, const afsm_items *items);

} // namespace afsm_gpu
