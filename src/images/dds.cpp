/* DirectDraw surfaces: the first mipmap of plain pixels, or of BC1 to BC5 through libsquish. */
#include "images/decoders.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <squish.h>

namespace
{

/* Places in the header, counting the file's mark. */
enum : size_t {
    HEIGHT_AT = 12,
    WIDTH_AT = 16,
    FLAGS_AT = 80,
    CODE_AT = 84,
    BITS_AT = 88,
    MASKS_AT = 92,
    SHAPE_AT = 112,
    HEADER_BYTES = 128,
    DX10_HEADER_BYTES = 148
};
enum : uint32_t {
    HAS_ALPHA = 0x1,
    IS_ALPHA = 0x2,
    HAS_CODE = 0x4,
    IS_GREY = 0x20000,
    IS_CUBE = 0x200
};

struct Layout {
    int blocks = 0; /* libsquish's flag, or 0 for plain pixels */
    uint32_t bits = 0;
    std::array<uint32_t, 4> masks = {}; /* of red, green, blue and alpha in a plain pixel */
};

/* By the numbers of DXGI_FORMAT. Each range is one layout as typeless, linear and sRGB. */
Layout layout_of_dxgi(uint32_t format)
{
    const struct {
        uint32_t first, last;
        Layout layout;
    } formats[] = {{27, 29, {0, 32, {0xff, 0xff00, 0xff0000, 0xff000000}}},
                   {60, 61, {0, 8, {0xff, 0xff, 0xff, 0}}},
                   {65, 65, {0, 8, {0, 0, 0, 0xff}}},
                   {70, 72, {squish::kDxt1}},
                   {73, 75, {squish::kDxt3}},
                   {76, 78, {squish::kDxt5}},
                   {79, 80, {squish::kBc4}},
                   {82, 83, {squish::kBc5}},
                   {87, 87, {0, 32, {0xff0000, 0xff00, 0xff, 0xff000000}}},
                   {90, 91, {0, 32, {0xff0000, 0xff00, 0xff, 0xff000000}}},
                   {88, 88, {0, 32, {0xff0000, 0xff00, 0xff, 0}}},
                   {92, 93, {0, 32, {0xff0000, 0xff00, 0xff, 0}}}};
    for (const auto &entry : formats)
        if (format >= entry.first && format <= entry.last)
            return entry.layout;
    return {};
}

Layout layout_of_code(const char *code)
{
    const struct {
        const char *code;
        int blocks;
    } formats[] = {{"DXT1", squish::kDxt1}, {"DXT2", squish::kDxt3}, {"DXT3", squish::kDxt3},
                   {"DXT4", squish::kDxt5}, {"DXT5", squish::kDxt5}, {"ATI1", squish::kBc4},
                   {"BC4U", squish::kBc4},  {"ATI2", squish::kBc5},  {"BC5U", squish::kBc5}};
    for (const auto &entry : formats)
        if (std::memcmp(code, entry.code, 4) == 0)
            return {entry.blocks};
    return {};
}

Layout layout_of_masks(const char *header)
{
    uint32_t flags = little_endian_word(header + FLAGS_AT);
    Layout layout = {0, little_endian_word(header + BITS_AT)};
    for (size_t k = 0; k < 3 && !(flags & IS_ALPHA); k++)
        layout.masks.at(k) = little_endian_word(header + MASKS_AT + (flags & IS_GREY ? 0 : 4 * k));
    if (flags & (HAS_ALPHA | IS_ALPHA))
        layout.masks[3] = little_endian_word(header + MASKS_AT + 12);
    return layout.bits % 8 == 0 && layout.bits <= 32 ? layout : Layout{};
}

void unpack_pixels(const Layout &layout, const char *from, size_t count, uint8_t *to)
{
    for (size_t i = 0; i < count; i++, from += layout.bits / 8) {
        char padded[4] = {};
        std::memcpy(padded, from, layout.bits / 8);
        uint64_t pixel = little_endian_word(padded);
        /* A channel that the file lacks is full. */
        for (uint32_t mask : layout.masks)
            *to++ = static_cast<uint8_t>(mask ? (UINT8_MAX * (pixel & mask) + mask / 2) / mask
                                              : UINT8_MAX);
    }
}

/* BC4 and BC5 are one and two of the blocks that BC3 has for its alpha. libsquish decodes them
 * only in that place. */
void unpack_block(int blocks, const char *from, uint8_t (*texels)[4])
{
    if (blocks != squish::kBc4 && blocks != squish::kBc5) {
        squish::Decompress(texels[0], from, blocks);
        return;
    }
    for (size_t k = 0; k < (blocks == squish::kBc5 ? 2U : 1U); k++) {
        char block[16] = {};
        uint8_t channel[16][4];
        std::memcpy(block, from + 8 * k, 8);
        squish::Decompress(channel[0], block, squish::kDxt5);
        for (size_t i = 0; i < 16; i++) {
            std::memset(texels[i] + k, channel[i][3], 3 - k);
            texels[i][2] = k ? 0 : texels[i][2];
            texels[i][3] = UINT8_MAX;
        }
    }
}

void unpack_blocks(int blocks, size_t block_bytes, const char *from, decoded_image *picture)
{
    auto width = static_cast<size_t>(picture->width);
    auto height = static_cast<size_t>(picture->height);
    for (size_t y = 0; y < height; y += 4) {
        for (size_t x = 0; x < width; x += 4, from += block_bytes) {
            uint8_t texels[16][4];
            unpack_block(blocks, from, texels);
            for (size_t row = 0; row < std::min<size_t>(4, height - y); row++)
                std::memcpy(picture->bytes + 4 * ((y + row) * width + x), texels[4 * row],
                            4 * std::min<size_t>(4, width - x));
        }
    }
}

} // namespace

bool decode_dds(bytes contents, decoded_image *picture, problem *why)
{
    const char *header = contents.data;
    bool has_code =
        contents.size >= HEADER_BYTES && little_endian_word(header + FLAGS_AT) & HAS_CODE;
    bool is_dx10 = has_code && std::memcmp(header + CODE_AT, "DX10", 4) == 0;
    size_t start = is_dx10 ? DX10_HEADER_BYTES : HEADER_BYTES;
    if (contents.size < start)
        return FAIL(why, "is a DDS picture that is cut short");
    if (little_endian_word(header + SHAPE_AT) & IS_CUBE)
        return FAIL(why, "is a cube map, which afsm does not read");
    const Layout layout = is_dx10    ? layout_of_dxgi(little_endian_word(header + HEADER_BYTES))
                          : has_code ? layout_of_code(header + CODE_AT)
                                     : layout_of_masks(header);
    if (!layout.blocks && !layout.bits)
        return FAIL(why, "is a DDS picture in a format that afsm does not read, such as BC6H or "
                         "BC7: convert it to PNG");
    if (!set_image_size(picture, little_endian_word(header + WIDTH_AT),
                        little_endian_word(header + HEIGHT_AT), why))
        return false;
    auto width = static_cast<size_t>(picture->width);
    auto height = static_cast<size_t>(picture->height);
    size_t block_bytes = layout.blocks == squish::kDxt1 || layout.blocks == squish::kBc4 ? 8 : 16;
    size_t needed = layout.blocks ? (width + 3) / 4 * ((height + 3) / 4) * block_bytes
                                  : width * height * layout.bits / 8;
    if (contents.size - start < needed)
        return FAIL(why, "is a DDS picture that is cut short");
    picture->bytes = static_cast<uint8_t *>(allocate(width * height, 4));
    if (layout.blocks)
        unpack_blocks(layout.blocks, block_bytes, header + start, picture);
    else
        unpack_pixels(layout, header + start, width * height, picture->bytes);
    return true;
}
