// Package cache stores offline work between runs, one file to an entry.
//
// A file holds a gob stream and then its CRC-32C. Its name is a hash of the
// format version and the key, so entries of other versions are never read. The
// cache is only ever a short cut: an entry that cannot be read or written is
// computed again.
package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/atomicfile"
)

const (
	format = 1
	suffix = ".entry"
)

// Entry is the path of one stored value.
type Entry string

// Open returns the entry for a key and a name within it.
func Open(dir, key, name string) Entry {
	return Entry(filepath.Join(dir, fmt.Sprintf("%x%s", sha256.Sum256(fmt.Appendf(nil, "%d %q %q", format, key, name)), suffix)))
}

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// Load returns the entry's value, and whether it was there and whole.
func Load[T any](entry Entry) (value T, ok bool) {
	data, err := os.ReadFile(string(entry))
	end := len(data) - crc32.Size
	if err != nil || end < 0 || checksum(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return value, false
	}
	if gob.NewDecoder(bytes.NewReader(data[:end])).Decode(&value) != nil {
		return value, false
	}
	// Trim removes the entries that were used longest ago.
	_ = os.Chtimes(string(entry), time.Time{}, time.Now())
	return value, true
}

// Store keeps a value unless it takes more than limit bytes. It fails only for a
// value that gob cannot encode: a full or read-only disk stops no run.
func Store[T any](entry Entry, value T, limit int) error {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(value); err != nil {
		return fmt.Errorf("encoding a cache entry: %w", err)
	}
	if data.Len() <= limit && os.MkdirAll(filepath.Dir(string(entry)), 0o700) == nil {
		_ = atomicfile.WriteUnsynced(string(entry), atomicfile.Bytes(binary.LittleEndian.AppendUint32(data.Bytes(), checksum(data.Bytes()))))
	}
	return nil
}
