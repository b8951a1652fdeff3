#version 310 es
// Step 1 of the detection rule (the paper's Alg. 6, with the comparisons of docs/rule.md).
// The host defines GROUP_SIZE and MASKED.
//
// An invocation owns 16 consecutive pixels of the flattened frame, so a dark stretch costs one read. It appends
// one record if any is a marker or sun. Records name their pixels, so their order does not matter.

precision highp int;
layout(local_size_x = GROUP_SIZE) in;

// Four pixels to a word, the first in the lowest byte. The mask holds 0 and 255.
layout(std430, binding = 0) readonly buffer Frame { uint frame[]; };
layout(std430, binding = 1) readonly buffer Mask { uint mask[]; };

layout(std430, binding = 2) readonly buffer Rule {
    int width;
    int height;
    int threshold;
    int threshold_diff;
    int threshold_sun;  // 256 turns the sun off.
    int ring_count;
    int ring_stride;
    int rings[];  // For each radius: the radius, the ring's size, and its offsets from Alg. 5.
};

layout(std430, binding = 3) buffer Result {
    uint record_count;
    uint ran;  // Stays 0 when a GPU reset swallows the dispatch, which would otherwise look like a dark frame.
    uvec2 records[];  // The invocation, and its marker bits (0 to 15) and sun bits (16 to 31).
};

const uint MARKER = 1u;
const uint SUN = 1u << 16;

uint four_pixels(int word) {
#if MASKED
    return frame[word] & mask[word];
#else
    return frame[word];
#endif
}

int byte_of(uint word, int index) {
    return int((word >> (8 * index)) & 255u);
}

uint verdict(int at, int centre) {
    int y = at / width;
    int x = at - y * width;
    int margin = min(min(x, width - 1 - x), min(y, height - 1 - y));
    for (int ring = 0; ring < ring_count * ring_stride; ring += ring_stride) {
        if (rings[ring] > margin) continue;
        int level = centre - threshold_diff;
        bool marker = true;
        bool sun = centre >= threshold_sun;
        for (int k = 0; k < rings[ring + 1] && (marker || sun); k++) {
            int neighbour = at + rings[ring + 2 + k];
            bool darker = byte_of(four_pixels(neighbour >> 2), neighbour & 3) < level;
            marker = marker && darker;
            sun = sun && !darker;
        }
        if (marker) return MARKER;
        if (sun) return SUN;
    }
    return 0u;
}

void main() {
    int first = 16 * int(gl_GlobalInvocationID.x);
    if (first >= width * height) return;
    if (first == 0) ran = 1u;

    uint bits = 0u;
    for (int word = 0; word < 4; word++) {
        uint pixels = four_pixels(first / 4 + word);
        for (int index = 0; index < 4; index++) {
            int centre = byte_of(pixels, index);
            int lane = 4 * word + index;
            if (centre >= threshold) bits |= verdict(first + lane, centre) << lane;
        }
    }
    if (bits != 0u) records[atomicAdd(record_count, 1u)] = uvec2(gl_GlobalInvocationID.x, bits);
}
