import { inspect } from 'node:util';
import { pseudonymKey } from '../../shared/secrets/pseudonym-keys';
import { environmentSecrets, secretVariable } from '../../shared/secrets/secrets';
import { secretsManager } from '../../shared/secrets/secrets-manager';
import { fakeSecretsManager } from './fake-secrets-manager';

const manager = fakeSecretsManager();

it('a local secret is a variable named after it', async () => {
  expect(secretVariable('prod/shop-db.url')).toBe('BUCKETLINE_SECRET_PROD_SHOP_DB_URL');
  Object.assign(process.env, { BUCKETLINE_SECRET_A_B: ' x ', BUCKETLINE_SECRET_EMPTY: '' });
  const read = ['a-b', 'empty', 'absent'].map((name) => environmentSecrets.read(name));
  expect(await Promise.all(read)).toEqual([' x ', undefined, undefined]);
});

it('a deployed secret is read again each time', async () => {
  for (const value of ['first', 'second']) {
    manager.values.key = value;
    expect(await secretsManager.read('key')).toBe(value);
  }
});

it('a secret that is absent, empty or closed to the role is missing', async () => {
  manager.values.empty = '';
  manager.errors.closed = 'AccessDeniedException';
  manager.errors.deleted = 'InvalidRequestException';
  for (const name of ['absent', 'empty', 'closed', 'deleted'])
    expect(await secretsManager.read(name)).toBeUndefined();
});

it('any other error is thrown, so that the run is tried again', async () => {
  manager.errors.key = 'InternalServiceError';
  await expect(secretsManager.read('key')).rejects.toMatchObject({ name: 'InternalServiceError' });
});

it('a key shows only its fingerprint when it is printed or written as JSON', () => {
  const key = pseudonymKey('hunter2');
  expect(inspect(key, { depth: null, showHidden: true })).not.toContain('hunter2');
  expect(JSON.parse(JSON.stringify(key))).toEqual({ value: {}, fingerprint: key.fingerprint });
  // Tables store this, so it must never change.
  expect(key.fingerprint).toBe('63b3fab2a99ad9ac');
});
