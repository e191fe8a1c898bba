/* OpenEXR, through its own library. Only its C++ interface reads every compression. */
#include "images/decoders.h"

#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfIO.h>
#include <ImfInputPart.h>
#include <ImfMultiPartInputFile.h>
#include <ImfOutputFile.h>
#include <ImfPartType.h>
#include <ImfRgbaFile.h>
#include <ImfStandardAttributes.h>
#include <ImfStdIO.h>
#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <stdexcept>
#include <vector>

namespace
{

class MemoryStream : public Imf::IStream
{
  public:
    explicit MemoryStream(bytes given) : IStream("in memory"), contents(given) {}

    bool read(char *to, int count) override
    {
        auto size = static_cast<size_t>(count);
        if (place > contents.size || size > contents.size - place)
            throw std::runtime_error("it is cut short");
        std::memcpy(to, contents.data + place, size);
        place += size;
        return place < contents.size;
    }
    uint64_t tellg() override
    {
        return place;
    }
    void seekg(uint64_t to) override
    {
        place = to;
    }

  private:
    bytes contents;
    uint64_t place = 0;
};

/* The channels of one part whose names share a prefix, such as "ViewLayer.Combined.". */
struct Layer {
    int part = 0;
    std::string prefix, title;
    std::array<std::string, 4> channels; /* red, green, blue and alpha; grey has the first alone */
    bool has_chroma = false;             /* its colour is luminance and subsampled chroma */
};

std::string lower_case(std::string text)
{
    for (char &c : text)
        c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    return text;
}

Layer make_layer(int part, const Imf::Header &header, const std::string &prefix,
                 const std::vector<std::string> &names)
{
    static const std::map<std::string, size_t> places = {{"r", 0},    {"g", 1},    {"b", 2},
                                                         {"a", 3},    {"red", 0},  {"green", 1},
                                                         {"blue", 2}, {"alpha", 3}};
    Layer layer;
    layer.part = part;
    layer.prefix = prefix;
    layer.title = prefix.empty() && header.hasName() ? header.name() : prefix;
    std::string grey = names.size() == 1 ? names[0] : "";
    for (const std::string &name : names) {
        std::string last = lower_case(name.substr(prefix.size()));
        if (places.count(last))
            layer.channels.at(places.at(last)) = name;
        grey = last == "y" ? name : grey;
        layer.has_chroma |= last == "ry";
    }
    if (layer.channels[0].empty() && layer.channels[1].empty())
        layer.channels[0] = grey;
    return layer;
}

/* Colour comes before grey, and then the unnamed layer, or one that renderers use for the whole
 * picture, before the rest. */
int rank_of(const Layer &layer)
{
    std::string title = lower_case(layer.title);
    bool is_whole = title.empty();
    for (const char *word : {"combined", "beauty", "rgb", "final"})
        is_whole |= title.find(word) != std::string::npos;
    bool has_color = !layer.channels[1].empty() || layer.has_chroma;
    bool is_luminance = layer.prefix.empty() && layer.channels[0] == "Y";
    return layer.channels[0].empty() ? 0 : 1 + is_whole + 2 * (has_color || is_luminance);
}

Layer choose_layer(const Imf::MultiPartInputFile &file, decoded_image *picture)
{
    std::vector<Layer> layers;
    for (int part = 0; part < file.parts(); part++) {
        const Imf::Header &header = file.header(part);
        if (header.hasType() && Imf::isDeepData(header.type()))
            continue;
        std::map<std::string, std::vector<std::string>> by_prefix;
        for (auto at = header.channels().begin(); at != header.channels().end(); ++at) {
            std::string name = at.name();
            by_prefix[name.substr(0, name.rfind('.') + 1)].push_back(name);
        }
        for (const auto &[prefix, names] : by_prefix)
            layers.push_back(make_layer(part, header, prefix, names));
    }
    std::stable_sort(layers.begin(), layers.end(),
                     [](const Layer &a, const Layer &b) { return rank_of(a) > rank_of(b); });
    if (layers.empty() || rank_of(layers[0]) == 0)
        throw std::runtime_error("it has no flat layer with R, G and B, or with Y");
    if (layers.size() > 1 && rank_of(layers[1]) == rank_of(layers[0]))
        (void)snprintf(picture->doubt, sizeof picture->doubt,
                       "has several layers; afsm takes the first, \"%.60s\"",
                       layers[0].title.c_str());
    return layers[0];
}

size_t pixels_in(const Imath::Box2i &window)
{
    return static_cast<size_t>(window.size().x + 1) * static_cast<size_t>(window.size().y + 1);
}

void read_channels(Imf::MultiPartInputFile &file, const Layer &layer, float *pixels)
{
    Imf::InputPart part(file, layer.part);
    const Imath::Box2i window = part.header().dataWindow();
    Imf::FrameBuffer buffer;
    for (size_t k = 0; k < 4; k++)
        if (!layer.channels.at(k).empty() && (k == 0 || layer.channels.at(k) != layer.channels[0]))
            buffer.insert(layer.channels.at(k),
                          Imf::Slice::Make(Imf::FLOAT, pixels + k, window, 4 * sizeof(float)));
    part.setFrameBuffer(buffer);
    part.readPixels(window.min.y, window.max.y);
    bool is_grey = layer.channels[1].empty();
    bool has_alpha = !layer.channels[3].empty() && layer.channels[3] != layer.channels[0];
    for (float *p = pixels; p < pixels + 4 * pixels_in(window); p += 4) {
        if (is_grey)
            p[1] = p[2] = p[0];
        p[3] = has_alpha ? p[3] : 1;
    }
}

void read_chroma(bytes contents, const Layer &layer, float *pixels)
{
    if (layer.part != 0)
        throw std::runtime_error("its luminance and chroma are not in its first part");
    MemoryStream stream(contents);
    Imf::RgbaInputFile file(stream, layer.prefix.substr(0, layer.prefix.size() - 1));
    const Imath::Box2i window = file.dataWindow();
    std::vector<Imf::Rgba> halves(pixels_in(window));
    file.setFrameBuffer(Imf::ComputeBasePointer(halves.data(), window), 1,
                        static_cast<size_t>(window.size().x) + 1);
    file.readPixels(window.min.y, window.max.y);
    for (const Imf::Rgba &p : halves)
        for (float value : {p.r, p.g, p.b, p.a})
            *pixels++ = value;
}

/* The picture is the display window. Whatever of that the data window leaves out is black. */
void crop(const float *from, const Imath::Box2i &data, const Imath::Box2i &display, float *to)
{
    int left = std::max(data.min.x, display.min.x);
    int right = std::min(data.max.x, display.max.x);
    auto offset = [left](const Imath::Box2i &window, int y) {
        return 4 * (ptrdiff_t{y - window.min.y} * (window.size().x + 1) + (left - window.min.x));
    };
    for (int y = std::max(data.min.y, display.min.y);
         y <= std::min(data.max.y, display.max.y) && left <= right; y++)
        std::copy_n(from + offset(data, y), 4 * (right - left + 1), to + offset(display, y));
}

void convert_primaries(const Imf::Chromaticities &own, float *pixels, size_t count)
{
    Imath::M44f matrix = Imf::RGBtoXYZ(own, 1) * Imf::XYZtoRGB(Imf::Chromaticities(), 1);
    for (float *p = pixels; p < pixels + 4 * count; p += 4) {
        Imath::V3f color = Imath::V3f(p[0], p[1], p[2]) * matrix;
        std::copy_n(color.getValue(), 3, p);
    }
}

bool set_size(decoded_image *picture, const Imath::Box2i &window, problem *why)
{
    return set_image_size(picture, 1.0 + window.max.x - window.min.x,
                          1.0 + window.max.y - window.min.y, why);
}

bool decode(bytes contents, decoded_image *picture, problem *why)
{
    /* The library allocates a table of rows or tiles before afsm sees the size. */
    constexpr int MOST_SIDE = 1 << 17;
    Imf::Header::setMaxImageSize(MOST_SIDE, MOST_SIDE);
    Imf::Header::setMaxTileSize(MOST_SIDE, MOST_SIDE);
    MemoryStream stream(contents);
    Imf::MultiPartInputFile file(stream);
    const Layer layer = choose_layer(file, picture);
    const Imf::Header &header = file.header(layer.part);
    if (Imf::hasEnvmap(header) && Imf::envmap(header) == Imf::ENVMAP_CUBE)
        return FAIL(why, "is a cube map: convert it to latitude and longitude, as exrenvmap does");
    const Imath::Box2i data = header.dataWindow();
    const Imath::Box2i display = header.displayWindow();
    if (!set_size(picture, data, why) || !set_size(picture, display, why))
        return false;
    picture->floats = static_cast<float *>(allocate(pixels_in(display), 4 * sizeof(float)));
    std::vector<float> apart(data == display ? 0 : 4 * pixels_in(data));
    float *pixels = apart.empty() ? picture->floats : apart.data();
    if (layer.has_chroma)
        read_chroma(contents, layer, pixels);
    else
        read_channels(file, layer, pixels);
    if (!apart.empty())
        crop(pixels, data, display, picture->floats);
    if (Imf::hasChromaticities(header) && Imf::chromaticities(header) != Imf::Chromaticities())
        convert_primaries(Imf::chromaticities(header), picture->floats, pixels_in(display));
    return true;
}

} // namespace

bool decode_exr(bytes contents, decoded_image *picture, problem *why)
{
    try {
        return decode(contents, picture, why);
    } catch (const std::exception &error) {
        return FAIL(why, "cannot be read as a picture (%s)", error.what());
    }
}

bool exr_write_channels(FILE *file, int width, int height, const exr_channel *channels,
                        size_t count, problem *why)
{
    try {
        Imf::Header header(width, height);
        Imf::FrameBuffer buffer;
        for (const exr_channel *c = channels; c < channels + count; c++) {
            header.channels().insert(c->name, Imf::Channel(Imf::FLOAT));
            buffer.insert(c->name, Imf::Slice::Make(Imf::FLOAT, c->values, header.dataWindow(),
                                                    c->stride * sizeof(float)));
        }
        /* The library seeks back to write its table of rows, which a pipe cannot do. */
        Imf::StdOSStream stream;
        {
            Imf::OutputFile encoder(stream, header);
            encoder.setFrameBuffer(buffer);
            encoder.writePixels(height);
        }
        const std::string encoded = stream.str();
        (void)fwrite(encoded.data(), 1, encoded.size(), file);
        return true;
    } catch (const std::exception &error) {
        return FAIL(why, "cannot encode the EXR picture (%s)", error.what());
    }
}
