/** Reads secrets from AWS. This is apart from secrets.ts, which the reader's threads import, to keep the SDK out of them. */
import type {
  SecretsManagerClient,
  SecretsManagerClientConfig,
} from '@aws-sdk/client-secrets-manager';
import type { Secrets } from './secrets';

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
