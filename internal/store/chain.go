package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"time"
	"unsafe"

	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
	"github.com/bayesflow-go/bayesflow/sdk"
)

var stateFormat = wholefile.Format{Kind: "chain", Version: 1}

// syncAfter is how much work may be lost to a power cut. Less is not worth a flush.
const syncAfter = time.Second

// Remember returns the value of that name in dir, or else finds and stores it.
// The name is also the kind of the file's format, of which this is version 1.
func Remember[T any](dir, name string, find func() (T, error)) (T, error) {
	path, format := filepath.Join(dir, name), wholefile.Format{Kind: name, Version: 1}
	value, err := wholefile.Read[T](format, path)
	if !isLost(err) {
		return value, err
	}
	if value, err = find(); err != nil {
		return value, err
	}
	data, err := wholefile.Encode(format, value)
	if err == nil {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		return value, err
	}
	return value, wholefile.WriteUnsynced(path, wholefile.Bytes(data))
}

// isLost reports whether a part of the checkpoint has to be made again.
func isLost(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || isDamaged(err)
}

func isDamaged(err error) bool { return errors.Is(err, wholefile.ErrDamaged) }

// Position is how far a chain has come.
type Position struct {
	Columns int `stored:"Columns"`
	Warmup  int `stored:"Warmup"`
	// Rows counts the stored draws, and Checksum is the CRC-32C of their bytes.
	Rows     int    `stored:"Rows"`
	Checksum uint32 `stored:"Checksum"`

	Iteration int `stored:"Iteration"`
	Failures  int `stored:"Failures"`
	// State is the sampler's.
	State []byte `stored:"State"`
}

// Chain is the checkpoint of one chain: a file of rows of little-endian float64
// that only grows, and a sealed Position that is replaced after each addition.
// Whatever lies beyond the position's rows is overwritten with the same values,
// since the chain is deterministic.
type Chain struct {
	Position
	// Damaged says that a checkpoint was found but could not be used, so the chain starts again.
	Damaged bool

	file      *os.File
	statePath string
	opened    time.Time
	// condensing is nil unless the chain came from [OpenCondensed].
	condensing *condensing
}

// OpenChain opens or starts a chain in a folder that exists. A stored
// chain keeps the warm-up that it began with.
func OpenChain(dir string, number, columns, warmup int) (*Chain, error) {
	c, err := openFiles(dir, number)
	if err != nil {
		return nil, err
	}
	c.Position, err = wholefile.Read[Position](stateFormat, c.statePath)
	if err == nil && !c.intact(columns) {
		err = wholefile.ErrDamaged
	}
	if isLost(err) {
		c.Position, c.Damaged, err = Position{Columns: columns, Warmup: warmup}, isDamaged(err), nil
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func openFiles(dir string, number int) (*Chain, error) {
	stem := filepath.Join(dir, fmt.Sprintf("chain-%d", number))
	file, err := os.OpenFile(stem+".draws", os.O_RDWR|os.O_CREATE, 0o666)
	return &Chain{file: file, statePath: stem + ".state", opened: time.Now()}, err
}

func (c *Chain) intact(columns int) bool {
	return c.Warmup >= 0 && c.Rows <= c.Iteration && holds(c.file, c.Position, columns)
}

// holds reports whether a file begins with the rows that a position describes.
func holds(file *os.File, p Position, columns int) bool {
	info, err := file.Stat()
	if err != nil || p.Columns != columns || p.Rows < 0 || p.Rows > int(info.Size())/8/columns {
		return false
	}
	stored, buffer, sum := io.NewSectionReader(file, 0, int64(8*p.Rows*columns)), make([]byte, 1<<16), uint32(0)
	for err == nil {
		var n int
		n, err = stored.Read(buffer)
		sum = wholefile.Checksum(sum, buffer[:n])
	}
	return errors.Is(err, io.EOF) && sum == p.Checksum
}

// Append stores a segment. After a failure the chain's checkpoint is as it was before.
func (c *Chain) Append(segment sdk.Segment) error {
	if c.condensing != nil {
		return c.appendCondensed(segment)
	}
	data := appendFloats(make([]byte, 0, 8*len(segment.Draws.Data)), segment.Draws.Data)
	next := c.Position
	next.Rows, next.Checksum = c.Rows+segment.Draws.Rows, wholefile.Checksum(c.Checksum, data)
	next.Iteration, next.Failures, next.State = segment.Iteration, segment.Failures, segment.State
	state, err := wholefile.Encode(stateFormat, next)
	if err != nil {
		return err
	}
	if _, err := c.file.WriteAt(data, int64(8*c.Rows*c.Columns)); err != nil {
		return err
	}
	if err := c.commit(state, c.file); err != nil {
		return err
	}
	c.Position = next
	return nil
}

// commit replaces the state, after the files that it describes are safe.
func (c *Chain) commit(state []byte, files ...*os.File) error {
	if time.Since(c.opened) <= syncAfter {
		return wholefile.WriteUnsynced(c.statePath, wholefile.Bytes(state))
	}
	for _, file := range files {
		if err := file.Sync(); err != nil {
			return err
		}
	}
	return wholefile.Write(c.statePath, wholefile.Bytes(state))
}

// Restart forgets the chain, so that the next segment overwrites it.
func (c *Chain) Restart() error {
	c.Position = Position{Columns: c.Columns, Warmup: c.Warmup}
	if k := c.condensing; k != nil {
		k.restart(k.Whole.Columns, k.Thinning.Keep)
	}
	return os.Remove(c.statePath)
}

// ReadRows fills dst with whole rows, starting at first.
func (c *Chain) ReadRows(first int, dst []float64) error { return readAt(c.file, first*c.Columns, dst) }

// readAt fills dst with the numbers of a file from the first on.
func readAt(file *os.File, first int, dst []float64) error {
	// The bytes are read into dst's own memory, and decoded in place.
	data := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(dst))), 8*len(dst))
	if _, err := file.ReadAt(data, 8*int64(first)); err != nil {
		return fmt.Errorf("reading %s: %w", file.Name(), err)
	}
	readFloats(data, dst)
	return nil
}

// Close closes the files of draws.
func (c *Chain) Close() {
	_ = c.file.Close()
	if c.condensing != nil {
		_ = c.condensing.whole.Close()
	}
}

func appendFloats(data []byte, values []float64) []byte {
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return data
}

func readFloats(data []byte, dst []float64) {
	for i := range dst {
		dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
}
