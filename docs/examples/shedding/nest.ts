import 'reflect-metadata';
import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  Controller,
  Get,
  Injectable,
  Module,
  Req,
  ServiceUnavailableException,
  UseInterceptors,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { defer, lastValueFrom, type Observable } from 'rxjs';
import { admit, Shed } from './admit.js';
import { buildReport, port, tenantOf } from './settings.js';

@Injectable()
class SheddingInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = context.switchToHttp().getRequest<IncomingMessage>();
    const response = context.switchToHttp().getResponse<ServerResponse>();
    // A promise, since Nest's handler goes on after an unsubscription, and must keep its slot.
    const handler = () => lastValueFrom(next.handle(), { defaultValue: undefined });
    return defer(() =>
      admit(tenantOf(request), response, handler).catch((error) => {
        if (!(error instanceof Shed)) throw error;
        response.setHeader('Retry-After', '1');
        throw new ServiceUnavailableException(error.message);
      }),
    );
  }
}

@Controller()
class ReportsController {
  @Get('report')
  @UseInterceptors(SheddingInterceptor)
  report(@Req() request: IncomingMessage): Promise<string> {
    return buildReport(tenantOf(request));
  }
}

@Module({ controllers: [ReportsController] })
class ReportsModule {}

const app = await NestFactory.create(ReportsModule, { logger: ['error'] });
await app.listen(port, '127.0.0.1');
console.log(`${await app.getUrl()}/report`);
