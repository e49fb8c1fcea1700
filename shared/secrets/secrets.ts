/**
 * Reads the secrets that a job names, such as a pseudonym's key or a database's address. A job never holds a
 * secret's value. Deployed, the value comes from AWS Secrets Manager. In a folder, it comes from a variable.
 */
import type {
  SecretsManagerClient,
  SecretsManagerClientConfig,
} from '@aws-sdk/client-secrets-manager';

export interface Secrets {
  /** The secret's value, or undefined if there is no such secret or it is empty. */
  read(name: string): Promise<string | undefined>;
  /** A sentence that tells the user how to provide a secret that is missing. */
  howToSet(name: string): string;
}

/** Throws unless Secrets Manager allows this name, which keeps wildcards out of a role's policy. */
export function requireSecretName(owner: string, name: unknown): string {
  if (typeof name === 'string' && /^[\w/+=.@-]{1,512}$/.test(name)) return name;
  // The message does not show what was given, because that may be the secret's value.
  throw new TypeError(
    `${owner} needs the name of a secret, such as 'customer_key', made of letters, digits and /_+=.@-. Never give it the secret's value.`,
  );
}

/** The variable that holds a secret in a local run: `BUCKETLINE_SECRET_SHOP_DB` for `shop_db`. */
export function secretVariable(name: string): string {
  return `BUCKETLINE_SECRET_${name.toUpperCase().replaceAll(/[^A-Z\d]/g, '_')}`;
}

export const environmentSecrets: Secrets = {
  read: (name) => {
    const value = process.env[secretVariable(name)];
    return Promise.resolve(value === '' ? undefined : value);
  },
  howToSet: (name) => `Set the variable ${secretVariable(name)}.`,
};

/** The errors for a secret that is not there, is being deleted, or is closed to the role. A retry would not help. */
const UNAVAILABLE = [
  'ResourceNotFoundException',
  'InvalidRequestException',
  'AccessDeniedException',
  'DecryptionFailure',
];

/**
 * Reads secrets from AWS Secrets Manager, through a client with these settings. Values are not cached, so the next run
 * sees a secret that was created or rotated.
 */
export function secretsManagerWith(config: SecretsManagerClientConfig = {}): Secrets {
  let client: SecretsManagerClient | undefined;
  return {
    async read(name) {
      const sdk = await import('@aws-sdk/client-secrets-manager');
      client ??= new sdk.SecretsManagerClient({
        maxAttempts: 4,
        requestHandler: { connectionTimeout: 2_000, socketTimeout: 5_000 },
        ...config,
      });
      try {
        const command = new sdk.GetSecretValueCommand({ SecretId: name });
        const { SecretString } = await client.send(command);
        return SecretString === '' ? undefined : SecretString;
      } catch (error) {
        if (error instanceof Error && UNAVAILABLE.includes(error.name)) return undefined;
        throw error;
      }
    },
    howToSet: (name) =>
      `Create a secret named ${name} in AWS Secrets Manager, in the stack's account and region. If it exists, check that it holds text, and that the function's role may read and decrypt it.`,
  };
}

export const secretsManager = secretsManagerWith();
