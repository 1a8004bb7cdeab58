package gpu

import (
	"fmt"
	"math"
	"reflect"
)

// localBytes is an argument in local memory.
type localBytes int

// localBytesPerItem is an argument in local memory that grows with the group.
type localBytesPerItem int

// bind sets one argument.
func (b *backend) bind(k *kernel, index int, arg any, groupSize int) (err error) {
	switch arg := arg.(type) {
	case nil:
		return k.SetBuffer(index, 0)
	case *buffer:
		return b.bind(k, index, times(arg, 1), groupSize)
	case access:
		if arg.buf == nil {
			return k.SetBuffer(index, 0)
		}
		if !b.usable(arg.buf) {
			return b.err
		}
		return k.SetBuffer(index, arg.buf.memory)
	case localBytes:
		return k.SetLocal(index, max(4, int64(arg)))
	case localBytesPerItem:
		return k.SetLocal(index, max(4, int64(arg)*int64(groupSize)))
	}
	if b.words, err = appendWords(b.words[:0], reflect.ValueOf(arg)); err != nil {
		return err
	}
	return k.SetValue(index, b.words)
}

// appendWords lays a value out as OpenCL C does a struct of ints and floats. It passes over a struct's buffers,
// which are arguments of their own.
func appendWords(words []uint32, v reflect.Value) (_ []uint32, err error) {
	switch kind := v.Kind(); {
	case kind == reflect.Interface:
		return words, nil
	case kind == reflect.Bool:
		return append(words, boolWord(v.Bool())), nil
	case v.CanFloat():
		return append(words, math.Float32bits(float32(v.Float()))), nil
	case v.CanInt() && v.Int() == int64(int32(v.Int())):
		return append(words, uint32(v.Int())), nil
	case kind == reflect.Uint32:
		return append(words, uint32(v.Uint())), nil
	case kind == reflect.Struct && v.NumField() > 0:
		for i := 0; i < v.NumField() && err == nil; i++ {
			words, err = appendWords(words, v.Field(i))
		}
		return words, err
	case kind == reflect.Array && v.Len() > 0:
		for i := 0; i < v.Len() && err == nil; i++ {
			words, err = appendWords(words, v.Index(i))
		}
		return words, err
	}
	return words, fmt.Errorf("cannot pass %v of type %v", v, v.Type())
}

func boolWord(v bool) uint32 {
	if v {
		return 1
	}
	return 0
}
