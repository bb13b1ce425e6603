/* The CRC-32 of zlib, a piece at a time. Start from 0. */
static unsigned add_to_crc(unsigned crc, const unsigned char *bytes, unsigned long count)
{
    crc = ~crc;
    while (count--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
    }
    return ~crc;
}
