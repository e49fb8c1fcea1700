/** Reads Thrift's compact protocol, in which a Parquet footer is written. Anything unexpected is a RangeError. */

export const Type = {
  False: 2,
  Byte: 3,
  I32: 5,
  I64: 6,
  Double: 7,
  Binary: 8,
  List: 9,
  Struct: 12,
};

/** Reads or skips the value of one field of a struct. */
type FieldReader = (id: number, type: number) => void;

export class Cursor {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  /** Moves from the start of a struct to the value of the wanted field, or to the struct's end if it has none. */
  seekField(wanted?: number): void {
    for (let id = 0, header; (header = this.byte()) !== 0;) {
      id = this.fieldId(header, id);
      if (id === wanted) return;
      this.skip(header & 15);
    }
  }

  /** Reads a struct. Its fields must come in order, so that none is there twice. */
  fields(read: FieldReader): void {
    for (let last = 0, header; (header = this.byte()) !== 0;) {
      const id = this.fieldId(header, last);
      expect(id > last && Number.isInteger(id));
      read((last = id), header & 15);
    }
  }

  /** Reads a list of structs. `type` is the type that the list's own field declares. */
  structs(type: number, read: FieldReader): void {
    for (let left = this.lengthOfList(type, Type.Struct); left > 0; left--) this.fields(read);
  }

  integers(type: number): number[] {
    const values = [];
    for (let left = this.lengthOfList(type, Type.I32); left > 0; left--)
      values.push(this.integer(Type.I32, Type.I32));
    return values;
  }

  /** Reads an integer that is not negative. */
  integer(type: number, expected: number): number {
    const value = this.varint() / 2;
    expect(type === expected && Number.isSafeInteger(value));
    return value;
  }

  listHeader(): { count: number; type: number } {
    const header = this.byte();
    return { count: header >> 4 === 15 ? this.varint() : header >> 4, type: header & 15 };
  }

  skip(type: number): void {
    // A boolean is part of its field's header.
    if (type <= Type.False) return;
    if (type === Type.Byte) this.byte();
    else if (type <= Type.I64) this.varint();
    else if (type === Type.Double) for (let left = 8; left > 0; left--) this.byte();
    else if (type === Type.Struct) this.seekField();
    else if (type === Type.Binary) this.at = this.varint() + this.at;
    else {
      expect(type === Type.List);
      const { count, type: element } = this.listHeader();
      // In a list, a boolean takes a byte.
      for (let left = count; left > 0; left--) this.skip(Math.max(element, Type.Byte));
    }
  }

  private lengthOfList(type: number, element: number): number {
    const header = this.listHeader();
    expect(type === Type.List && (header.type === element || header.count === 0));
    return header.count;
  }

  private fieldId(header: number, last: number): number {
    return header >> 4 === 0 ? this.varint() / 2 : last + (header >> 4);
  }

  private byte(): number {
    const byte = this.bytes[this.at++];
    expect(byte !== undefined);
    return byte;
  }

  private varint(): number {
    const byte = this.byte();
    return byte < 128 ? byte : byte - 128 + 128 * this.varint();
  }
}

function expect(isAsExpected: boolean): asserts isAsExpected {
  if (!isAsExpected) throw new RangeError('A Parquet footer is not as expected.');
}
