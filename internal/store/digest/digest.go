// Package digest derives the names of stored work and the seeds of random
// streams. Its hashes are part of the checkpoint format, and never change.
package digest

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// Strings hashes a list of strings to 128 bits.
func Strings(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:16])
}

// Numbers hashes lists of numbers bit by bit.
func Numbers(lists ...[]float64) string {
	const chunkSize = 512
	hash, data := sha256.New(), make([]byte, 0, 8*chunkSize)
	for _, list := range lists {
		hash.Write(binary.LittleEndian.AppendUint64(data, uint64(len(list))))
		for chunk := range slices.Chunk(list, chunkSize) {
			encoded := data
			for _, v := range chunk {
				encoded = binary.LittleEndian.AppendUint64(encoded, math.Float64bits(v))
			}
			hash.Write(encoded)
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:16])
}

// Seed gives each named purpose a seed of its own, so that no random
// stream depends on what else a run does.
func Seed(seed uint64, purpose ...string) uint64 {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %q", seed, purpose))
	return binary.LittleEndian.Uint64(sum[:])
}
